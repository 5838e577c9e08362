"""The run file, readers of other people's files, and exporters."""
