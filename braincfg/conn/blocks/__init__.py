"""The rules that cut a population into groups."""
