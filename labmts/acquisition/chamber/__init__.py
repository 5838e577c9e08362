"""What only a person can change or vouch for: the horns, the scene and the arm's way."""
