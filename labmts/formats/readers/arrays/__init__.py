"""Files of named arrays: MATLAB, NumPy and JSON."""
