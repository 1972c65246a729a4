"""Set operations on rules."""

__all__: list[str] = []
