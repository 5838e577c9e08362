"""Emulated network analysers."""
