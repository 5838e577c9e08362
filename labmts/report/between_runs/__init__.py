"""The tables and figures of several runs set against each other."""
