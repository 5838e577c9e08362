"""A sweep against delay: its echoes, and the gate."""
