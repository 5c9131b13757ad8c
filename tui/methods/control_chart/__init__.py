"""The page and the commands of control charts."""
