"""What commands and screens share: options, preferences, and numbers as text."""
