"""The window's pages, in the order of a day's work."""
