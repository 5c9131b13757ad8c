"""Plans: their steps, and working through them."""
