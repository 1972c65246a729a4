"""The rules that draw nothing: one to one, all to all, grids and rings."""
