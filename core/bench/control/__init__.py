"""Outputs, and the loops that work them."""
