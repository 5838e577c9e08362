"""Boards as a factory makes them: the corners of its tolerances, and the design and advice that follow."""
