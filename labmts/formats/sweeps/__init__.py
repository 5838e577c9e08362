"""Readers of other programs' sweeps."""
