"""Editors for setups, designs and the options of an analysis."""
