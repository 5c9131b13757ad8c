"""Feeding the instruments' own watchdogs, by the clock and whatever the scan period.

It belongs to the scan loop's thread, which also works the interlocks: if that hangs or dies, the watchdogs run out.
"""

import math
from collections.abc import Iterable
from concurrent.futures import Future

from thermobench.core.bench.control.output import Output
from thermobench.core.errors import InstrumentError

_FEEDS = 4  # within a watchdog's time, so that one may be lost and another be late


class Watchdogs:
    def __init__(self, outputs: Iterable[Output]) -> None:
        self._intervals = {output: output.watchdog_time / _FEEDS for output in outputs if output.watchdog_time}
        self._due = dict.fromkeys(self._intervals, -math.inf)
        self._jobs: dict[Output, Future[None]] = {}

    @property
    def next_due(self) -> float:
        return min(self._due.values(), default=math.inf)

    def feed(self, now: float) -> None:
        for output, interval in self._intervals.items():
            if now < self._due[output] - 1e-6:
                continue
            self._due[output], last = now + interval, self._jobs.get(output)
            if last and not last.done():
                continue
            if last and not isinstance(last.exception(), InstrumentError):
                last.result()  # a fault of the program's own must not pass unseen
            if output.is_watched:
                self._jobs[output] = output.instrument.submit(output.feed_watchdog)
