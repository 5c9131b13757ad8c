"""The precision study's page."""
