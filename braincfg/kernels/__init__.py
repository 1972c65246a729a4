"""The numerical core: random samplers and spike delivery. They take and return plain arrays, without units."""
