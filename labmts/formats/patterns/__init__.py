"""Readers of simulated far-field patterns."""
