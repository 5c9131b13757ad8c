"""The installation form and its command."""
