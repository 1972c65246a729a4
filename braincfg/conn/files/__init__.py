"""Rules that read their edges from files."""

__all__: list[str] = []
