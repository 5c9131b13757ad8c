"""How far a value in a scan can be trusted."""

from enum import StrEnum


class Quality(StrEnum):
    FRESH = "fresh"  # read in this scan
    HELD = "held"  # the last value that was read
    OVERLOAD = "overload"
    MISSING = "missing"


# Arrays of scans hold these codes. A higher one is worse.
FRESH, HELD, OVERLOAD, MISSING = range(4)
QUALITIES = tuple(quality.value for quality in Quality)


# Meters report an overload as a huge number of either sign. Drivers pass it on as it came, or give SCPI's.
OVERLOAD_READING = 9e37  # and beyond
SCPI_OVERLOAD = 9.9e37
