"""Users' tables and loggers' files, as people really save them."""
