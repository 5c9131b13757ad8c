"""Scanning: every instrument is asked at once, and their answers make one row with the same columns every time.

`_Poller.poll` runs on its instrument's thread. All of `Acquisition` belongs to the thread of the scan loop.
"""

import math
import time
from collections.abc import Mapping
from concurrent.futures import Future, wait
from dataclasses import dataclass, field

import numpy as np

from thermobench.core.bench.clock import shown_speed
from thermobench.core.bench.instrument_thread import InstrumentThread
from thermobench.core.bench.interfaces import Input, Readout, RepeatError, Scanner
from thermobench.core.bench.run_writer import RunWriter
from thermobench.core.bench.safety.gate import Gate
from thermobench.core.config.bench import BenchConfig
from thermobench.core.config.capabilities import Capabilities
from thermobench.core.config.wiring import readout_quantity, readout_unit
from thermobench.core.errors import InstrumentError, RefusalError
from thermobench.core.quality import FRESH, HELD, MISSING, OVERLOAD, OVERLOAD_READING
from thermobench.core.store.scans import Codes, Floats
from thermobench.core.units import convert, unit

_CHECK_EVERY = 1.0  # seconds between looks at a supply, on a fast bench


@dataclass
class _Answer:
    columns: list[int] = field(default_factory=list)
    values: list[float] = field(default_factory=list)
    repeated: list[int] = field(default_factory=list)  # the columns that have no new reading
    torn: bool = False  # the switch moved while the meter read
    at: float | None = None  # the run time at which the meter was told to read


class _Poller:
    """All that one instrument does for a scan."""

    def __init__(
        self,
        instrument: InstrumentThread,
        config: BenchConfig,
        can: Capabilities,
        gate: Gate,
        writer: RunWriter,
    ) -> None:
        self.instrument, self._gate, self._writer = instrument, gate, writer
        self._outputs = [name for name, output in gate.outputs.items() if output.instrument is instrument]
        own = {
            column: channel
            for column, name in enumerate(config.stored)
            if (channel := config.channel[name]).kind != "manual" and channel.instrument == instrument.name
        }
        self.columns = list(own)
        self._metered = {
            side: {column: channel.meter_channel() for column, channel in own.items() if channel.kind == side}
            for side in ("front", "rear")
        }
        self._readouts = [
            (column, readout_quantity(channel, can), unit(readout_unit(channel, can)), unit(channel.shown_unit))
            for column, channel in own.items()
            if channel.kind == "instrument"
        ]
        self._meter = instrument.driver if isinstance(instrument.driver, Scanner) else None
        self.input: Input | None = None
        self._set_up_for: Input | None = None
        self._refusal = ""
        self._longest = 0.0  # real seconds that its slowest good answer took
        self.future: Future[_Answer] | None = None
        instrument.on_connect.append(self._forget_set_up)

    def _forget_set_up(self) -> None:
        self._set_up_for = None

    @property
    def patience(self) -> float:
        """Real seconds to wait for it. The first time, and after a new set-up, its own time-outs decide."""
        return 2 * self._longest + 1 if self._longest and (self._set_up_for or not self._meter) else float("inf")

    def poll(self) -> _Answer:
        began, answer = time.monotonic(), _Answer()
        try:
            for output in self._outputs:
                self._gate.look(output)
            if self._meter:
                self._sweep(self._meter, answer)
            for column, quantity, given, wanted in self._readouts:
                assert isinstance(self.instrument.driver, Readout)
                try:
                    value = self.instrument.driver.read(quantity)
                except RepeatError:
                    answer.repeated.append(column)
                    continue
                answer.columns.append(column)
                answer.values.append(convert(value, given, wanted) if abs(value) < OVERLOAD_READING else value)
        except RefusalError as refusal:
            if str(refusal) != self._refusal:
                self._writer.add_diary("fault", f"{self.instrument.name}: {refusal}")
            self._refusal = str(refusal)
            raise
        self._longest, self._refusal = max(self._longest, time.monotonic() - began), ""
        return answer

    def _sweep(self, meter: Scanner, answer: _Answer) -> None:
        side = self._notice(meter.input(), "")
        channels = self._metered[side]
        if channels:
            if self._set_up_for != side:
                self._set_up_for = None
                meter.configure(list(channels.values()))
                self._set_up_for = side
            answer.columns += channels
            answer.at = self._writer.now()
            answer.values += meter.sweep()
        answer.torn = self._notice(meter.input(), " in the middle of a scan, which was dropped") != side

    def _notice(self, side: Input, when: str) -> Input:
        if self.input not in (None, side):
            self._writer.add_diary("input", f"{self.instrument.name} was switched to its {side} input{when}.")
        self.input = side
        return side


@dataclass(frozen=True)
class Row:
    raw: Floats
    quality: Codes
    at: float | None  # on a fast bench, when its meters were told to read


class Acquisition:
    def __init__(
        self,
        config: BenchConfig,
        instruments: Mapping[str, InstrumentThread],
        can: Mapping[str, Capabilities],
        gate: Gate,
        writer: RunWriter,
        fast: bool,
    ) -> None:
        self._pollers = [
            _Poller(
                instrument,
                config,
                can[name],
                gate,
                writer,
            )
            for name, instrument in instruments.items()
        ]
        self._speed = shown_speed(writer.clock)
        self._period = min(config.bench.scan_period, config.safety.lost_after / 2) / self._speed
        self.last = np.full(len(config.stored), np.nan)  # what a channel that is not read holds
        self._asked: list[_Poller] = []
        self._began = 0.0
        self._writer, self.fast = writer, fast
        self._checked: float | None = None  # when the instruments that give no channel were last asked

    @property
    def input(self) -> Input | None:
        sides = {poller.input for poller in self._pollers}
        return "front" if "front" in sides else "rear" if "rear" in sides else None

    def begin(self) -> None:
        """An instrument that is still busy with an earlier scan is left alone, and its late answer is never used."""
        self._began = self._writer.now()
        idle = [poller for poller in self._pollers if poller.future is None or poller.future.done()]
        # A supply takes several periods to read back. After the first scan, a fast bench does not wait for that.
        hurried, now = self.fast and self._checked is not None, self._writer.now()
        self._asked = [poller for poller in idle if poller.columns or not hurried]
        if checking := self._checked is None or not 0 <= now - self._checked < _CHECK_EVERY:
            self._checked = now
        for poller in self._asked:
            poller.future = poller.instrument.submit(poller.poll)
        for poller in idle if checking else ():
            if poller not in self._asked:
                if poller.future and not isinstance(poller.future.exception(), InstrumentError):
                    poller.future.result()  # a fault of the program's own must not pass unseen
                poller.future = poller.instrument.submit(poller.poll)

    def wait(self, seconds: float) -> None:
        """Until every instrument has answered, for at most so many real seconds."""
        wait([poller.future for poller in self._asked if poller.future], seconds)

    def is_complete(self) -> bool:
        waited = (self._writer.now() - self._began) / self._speed
        return all(
            (poller.future and poller.future.done())
            or waited > max(self._period, 0.0 if poller.instrument.fault else poller.patience)
            for poller in self._asked
        )

    def finish(self, entered: Mapping[int, float], kept: bool = True) -> Row | None:
        """None if the scan must be dropped. `entered` holds the typed values that join it, by column."""
        answers = {poller: self._answer(poller) for poller in self._pollers}
        if any(answer and answer.torn for answer in answers.values()):
            return None
        # Plain lists, because numpy is slow at picking a few values out of a few.
        raw = self.last.tolist()
        quality = [MISSING if math.isnan(value) else HELD for value in raw]
        fresh = dict(entered)
        for poller, answer in answers.items():
            # A repeat is not held: the interlocks would take that for the front input, and wait far longer.
            for column in poller.columns if answer is None else answer.repeated:
                raw[column], quality[column] = math.nan, MISSING
            if answer is not None:
                fresh.update(zip(answer.columns, answer.values, strict=True))
        for column, value in fresh.items():
            raw[column], quality[column] = value, FRESH if abs(value) < OVERLOAD_READING else OVERLOAD
        if kept:
            self.last = np.array(
                [value if code <= HELD else math.nan for value, code in zip(raw, quality, strict=True)]
            )
        moments = [answer.at for answer in answers.values() if self.fast and answer and answer.at is not None]
        return Row(np.array(raw), np.array(quality, np.uint8), sum(moments) / len(moments) if moments else None)

    def _answer(self, poller: _Poller) -> _Answer | None:
        if poller not in self._asked or poller.future is None or not poller.future.done():
            return None
        try:
            return poller.future.result()
        except InstrumentError:
            return None

    def failure(self) -> BaseException | None:
        """Why an instrument gave nothing to the last scan, if one did not."""
        finished = [poller.future for poller in self._asked if poller.future and poller.future.done()]
        return next(filter(None, (future.exception() for future in finished)), None)
