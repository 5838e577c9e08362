"""The horns: their optics, and their gain by each method."""
