"""The screens that serve every method."""
