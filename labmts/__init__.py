"""Measure, analyse, predict and design metasurface reflectors."""
