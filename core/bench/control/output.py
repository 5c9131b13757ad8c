"""One heater, bath or furnace: set within its limits, read back, and made safe."""

from collections.abc import Callable
from concurrent.futures import Future

from thermobench.core.bench.instrument_thread import InstrumentThread
from thermobench.core.bench.interfaces import Limits, OutputState, Source
from thermobench.core.bench.run_writer import RunWriter
from thermobench.core.config.bench import BenchConfig
from thermobench.core.errors import BenchError, InstrumentError
from thermobench.core.numbers import with_unit
from thermobench.core.store.live import OutputView
from thermobench.core.store.rows import RECORDER

_CURRENT_MARGIN = 1.2
_SAME = 0.002  # V or K: the read-back's last digit


class Output:
    """What touches the instrument runs on its instrument's thread, so a check never meets a half-made change."""

    def __init__(self, name: str, config: BenchConfig, instrument: InstrumentThread, writer: RunWriter) -> None:
        assert isinstance(instrument.driver, Source)
        self.name, self.settings, self.instrument = name, config.output[name], instrument
        self.highest = config.highest(name)
        self.state: OutputState | None = None
        self.fault: str | None = None  # a reason to trip, as the last check found it
        self._source: Source = instrument.driver
        self._writer = writer
        self._owes_safe = False  # until the instrument has confirmed it, however long that takes
        self._stops = 0
        instrument.on_connect.append(self._write_limits)

    def _write_limits(self) -> None:
        own = self.settings
        high = own.to_terminal(self.highest)
        current = own.current_limit or (_CURRENT_MARGIN * high / own.circuit if own.circuit else None)
        self._source.limit(own.terminal, Limits(own.to_terminal(own.low), high, current))

    @property
    def value(self) -> float:
        """What it delivers, in its own unit: 0 for a heater that is off."""
        if self.state is None or (self.settings.is_heater and not self.state.on):
            return 0.0
        return self.settings.from_terminal(self.state.set_point)

    @property
    def heating(self) -> bool:
        return self.settings.is_heater and self.value > 0

    def shown(self) -> str:
        return f"{self.name} {self._setting()}"

    def _setting(self) -> str:
        if self.state and not self.state.on:
            return "off" if self.settings.is_heater else "stopped"
        return with_unit(f"{self.value:g}", self.settings.unit)

    def view(self, loop: str | None) -> OutputView:
        if self.state is None or not self.instrument.connected:
            return OutputView(None, None, loop, "no answer: its state is unknown")
        note = self.state.alarm or self.state.warning or ""
        return OutputView(self.value, self.state.on, loop, note)

    def drive(self, value: float | None, then: Callable[[], str] = lambda: "", *, urgent: bool = False) -> Future[str]:
        """Set it, or with None switch it off. `then` runs once that is read back, and gives the answer."""
        stops = self._stops

        def job() -> str:
            if stops != self._stops:
                raise BenchError(f"{self.name} was not set, because everything was switched off meanwhile")
            try:
                self._apply(value)
            except InstrumentError:
                self._owes_safe = self._owes_safe or self.settings.is_heater  # nobody knows what it is set to
                raise
            self._owes_safe = self._owes_safe and stops != self._stops
            return then()

        return self.instrument.submit(job, urgent=urgent)

    def _apply(self, value: float | None) -> None:
        own = self.settings
        if value is None:
            self.state = self._source.switch_off(own.terminal)
        else:
            self.state = self._source.drive(own.terminal, own.to_terminal(min(max(value, own.low), self.highest)))

    def record(self, operator: str) -> None:
        self._writer.add_set_point(self.name, self.value, "on" if self.state and self.state.on else "off", operator)

    def make_safe(self, record: bool = True) -> Future[str]:
        """From any thread. It cancels every change that is still queued."""
        self._stops += 1
        self._owes_safe = True
        return self.instrument.submit(lambda: self._settle(record), urgent=True)

    def _settle(self, record: bool) -> str:
        before, safe = self._source.state(self.settings.terminal), self.settings.safe_point
        # A bath that stands still stays so: starting a pump is no way to be safe.
        if self.settings.is_heater or before.on:
            self._apply(safe)
        else:
            self.state = before
        self._owes_safe = False
        if record and self.state != before:
            self.record(RECORDER)
        return self.shown()

    def check(self) -> None:
        """With every scan: is it still as it was set?"""
        if self._owes_safe:
            self._writer.add_diary("safety", f"Made safe after a fault: {self._settle(record=True)}.")
            return
        expected, found = self.state, self._source.state(self.settings.terminal)
        self.state = found
        self.fault = f"{self.name}: {found.alarm}" if found.alarm else None
        if expected is None:
            return
        if found.warning and found.warning != expected.warning:
            self._writer.add_diary("fault", f"{self.name}: {found.warning}")
        if found.on != expected.on or (found.on and abs(found.set_point - expected.set_point) > _SAME):
            changed = f"{self.name} was changed on its panel or by a power cut, to {self._setting()}"
            self._writer.add_diary("fault", changed + ".")
            self.record(RECORDER)
            if self.settings.is_heater or not found.on:  # a bath that has stopped takes no heat away
                self.fault = self.fault or changed
