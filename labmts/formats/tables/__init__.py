"""Text, numerals and sheets: what every reader of a table stands on."""
