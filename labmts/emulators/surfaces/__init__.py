"""Reconfigurable surfaces: their protocols, and the board that each state makes."""
