"""Instruments that speak the wire protocols, in a computed chamber."""
