"""A survey's page, and saved surveys."""
