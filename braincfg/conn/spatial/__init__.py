"""Rules that depend on where the neurons are."""
