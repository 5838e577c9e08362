"""Instrument drivers behind the Vna and Stage protocols."""
