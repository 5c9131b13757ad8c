"""Saving, listing and applying calibrations."""
