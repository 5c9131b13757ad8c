"""Whether this installation gives the published answers."""
