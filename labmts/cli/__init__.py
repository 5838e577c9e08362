"""The labmts command: a thin front over labmts.workflows."""
