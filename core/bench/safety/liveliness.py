"""A reading whose last digits have always moved, and then stand still, is stuck. A coarse one is never suspected."""

from collections import deque

LIVELY = 20  # changes in a row that show the display to be finer than the noise
DIFFERENT = 16  # sizes among them, since a ramp on a coarse display also changes each time
STILL = 10  # repeats in a row


class Liveliness:
    def __init__(self) -> None:
        self._last: float | None = None
        self._changes: deque[float] = deque(maxlen=LIVELY)
        self._repeats = 0

    def add(self, reading: float) -> None:
        if reading == self._last:
            self._repeats += 1
        elif self._last is not None:
            if self._repeats:
                self._changes.clear()
            self._changes.append(round(reading - self._last, 9))
            self._repeats = 0
        self._last = reading

    @property
    def is_stuck(self) -> bool:
        return self._repeats >= STILL and len(self._changes) == LIVELY and len(set(self._changes)) >= DIFFERENT
