"""Scanning: asking the instruments, on time, and taking typed values in."""
