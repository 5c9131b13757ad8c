"""The user's own measurement model."""
