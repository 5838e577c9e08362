"""What a diagnosis, a comparison of runs and a ratio to a plate give."""
