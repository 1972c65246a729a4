"""Rules that depend on distance."""

__all__: list[str] = []
