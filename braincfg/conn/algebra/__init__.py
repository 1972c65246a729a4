"""Set operations on rules."""
