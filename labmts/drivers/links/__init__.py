"""The wires: VISA, serial ports, and the log of what passes over them."""
