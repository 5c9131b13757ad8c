"""The gate that every write to an output passes, and all that trips it."""
