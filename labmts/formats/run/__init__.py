"""The run file: its tables, its upgrades, and how it is read and written."""
