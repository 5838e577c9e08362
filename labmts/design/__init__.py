"""The optimiser, unit cells and board layout."""
