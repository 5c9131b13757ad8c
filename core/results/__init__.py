"""What every method takes and returns: `Study`, `Method`, `Reduction`, `Result` and `Check`."""
