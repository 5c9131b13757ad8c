"""The guarded hot plate."""
