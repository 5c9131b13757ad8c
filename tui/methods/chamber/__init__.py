"""A chamber's page."""
