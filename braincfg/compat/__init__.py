"""Other libraries' interfaces, as thin layers over our rules."""
