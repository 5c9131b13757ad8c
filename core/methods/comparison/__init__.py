"""Values against reference values."""
