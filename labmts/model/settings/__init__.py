"""The tables of a setup, and the options of an analysis and of a figure."""
