"""A board as plain data: its design, its unit cell and its copper."""
