"""Grids, explicit edges and network models."""
