"""Grids, explicit edges and network models."""

__all__: list[str] = []
