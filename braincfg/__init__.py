"""Connectivity for spiking networks."""
