"""Another logger's file as a run, and such a run under a bench's configuration."""
