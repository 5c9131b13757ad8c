"""A heat flow meter's saved calibrations."""
