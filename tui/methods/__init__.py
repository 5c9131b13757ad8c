"""The pages and commands of each method."""
