"""One file for each family of network analysers."""
