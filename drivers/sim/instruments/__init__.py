"""A wire-level simulator for each model."""
