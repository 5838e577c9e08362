"""What the cases of a run give together: one gate, the figures of each beam, and their warnings."""
