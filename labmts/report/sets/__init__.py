"""The curves, figures and tables of a set."""
