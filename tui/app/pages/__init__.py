"""The pages that keys 1 to 5 open."""
