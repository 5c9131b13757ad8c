"""The page of a declared value."""
