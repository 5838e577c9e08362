"""From S21 to efficiencies, as pure functions."""
