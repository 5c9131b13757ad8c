"""Saving, listing and using a plate's characterisations."""
