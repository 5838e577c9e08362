"""What the jobs on a connected bench share, and those that follow it as it runs."""
