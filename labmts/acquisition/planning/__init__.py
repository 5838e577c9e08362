"""What is measured, in which order and by which way. Nothing here moves the arm."""
