"""Finds each period of heating in the scans, whatever switched it on, and keeps it as a state."""

import math

from thermobench.core.bench.run_writer import RunWriter
from thermobench.core.errors import InputError
from thermobench.core.methods.hot_wire.shots_table import read_shots
from thermobench.core.numbers import duration
from thermobench.core.quality import FRESH
from thermobench.core.run.editor import RunEditor
from thermobench.core.run.run import Run
from thermobench.core.store.live import SteadyVerdict
from thermobench.core.store.requests import Answer
from thermobench.core.store.rows import Stamp
from thermobench.core.store.scans import Scans

_SHORTEST = 2.0  # seconds; anything shorter is a blip
_TAIL = 0.5  # seconds without heating that end a shot; they show whether the wire broke


class ShotFinder:
    """A shot's state begins a steady stretch before the heating, so that it shows whether the specimen was at rest."""

    def __init__(self, run: Run, editor: RunEditor, writer: RunWriter) -> None:
        shots = read_shots(run.config)
        self._run, self._editor, self._writer = run, editor, writer
        self._column = run.converter.column[shots.channel]
        self._above = shots.level(run.config.channel[shots.channel].shown_unit)
        self._quiet_since = run.file.extent()[1] + 1e-6
        self._began: float | None = None
        self._heated = self._last = -math.inf
        self._kept = False
        self._ended: list[tuple[float, float, float]] = []  # waiting for their scans to be on the disk

    def add(self, scans: Scans) -> None:
        fresh = scans.quality[:, self._column] == FRESH
        for t, value in zip(scans.t[fresh].tolist(), scans.values[fresh, self._column].tolist(), strict=True):
            self._last = t
            if abs(value) > self._above:
                if self._began is None:
                    self._began = t
                self._heated = t
            elif t - self._heated > _TAIL:
                self.finish()

    def finish(self) -> None:
        if self._began is not None:
            if self._heated - self._began >= _SHORTEST and not self._kept:
                self._ended.append(self._so_far(self._began))
            self._began = None
            self._kept = False
            self._quiet_since = self._last

    def _so_far(self, began: float) -> tuple[float, float, float]:
        return max(began - self._run.config.steady.span, self._quiet_since), self._last, self._heated - began

    def capture_finished(self) -> None:
        while self._ended:
            self._keep(self._writer.stamp(), "", *self._ended[0])
            self._ended.pop(0)
            self._writer.has_news = True

    def capture_now(self, stamp: Stamp, name: str) -> Answer:
        """The shot that is going, as far as it has come."""
        if self._began is None:
            raise InputError("nothing is being heated; each shot is captured by itself when its heating ends")
        answer = self._keep(stamp, name, *self._so_far(self._began))
        self._kept = True
        return answer

    def _keep(self, stamp: Stamp, name: str, start: float, stop: float, heated: float) -> Answer:
        return self._editor.keep_state(stamp, name, start, stop, SteadyVerdict(True, f"a shot of {duration(heated)}"))
