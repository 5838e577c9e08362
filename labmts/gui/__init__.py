"""The operator's window: a thin front over labmts.workflows."""
