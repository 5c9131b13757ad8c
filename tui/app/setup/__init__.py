"""Editing `config.toml` on the screen."""
