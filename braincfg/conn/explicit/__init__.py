"""The rules that are given their edges: as lists, matrices, graphs or files."""
