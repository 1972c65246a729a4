"""Distance profiles, and values that depend on distance."""

__all__: list[str] = []
