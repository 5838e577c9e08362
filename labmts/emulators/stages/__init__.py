"""Emulated stage controllers."""
