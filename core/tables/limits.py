"""The sizes that every reader of tables keeps to."""

LONGEST_LINE = 100_000  # bytes
MOST_COLUMNS = 2000
PIECE = 4_000_000  # bytes
