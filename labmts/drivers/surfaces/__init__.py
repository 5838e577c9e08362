"""Reconfigurable surfaces."""
