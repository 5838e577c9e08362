"""The files of an export, and the window's figures as files."""
