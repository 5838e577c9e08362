"""Strips of finite length: what their ends change, on top of the two-dimensional solution."""
