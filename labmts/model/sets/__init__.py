"""Conditions, and the cases that they make of a run."""
