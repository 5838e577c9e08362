"""What the data objects do in a script or a notebook: summaries, pandas tables and figures."""
