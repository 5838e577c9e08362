"""Sweeps and results, written for other programs."""
