"""One file for each family of stage controllers."""
