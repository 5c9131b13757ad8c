"""A driver for each model."""
