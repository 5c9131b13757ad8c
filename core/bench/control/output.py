"""One heater, bath or furnace at its instrument. Only the safety gate writes to it.

All that touches the instrument runs on that instrument's thread, so a look never meets a half-made change.
"""

from contextlib import suppress

from thermobench.core.bench.instrument_thread import InstrumentThread
from thermobench.core.bench.interfaces import Limits, OutputState, Source, Watched
from thermobench.core.bench.run_writer import RunWriter
from thermobench.core.config.bench import BenchConfig
from thermobench.core.errors import RefusalError
from thermobench.core.numbers import with_unit
from thermobench.core.store.live import OutputView
from thermobench.core.store.rows import RECORDER

_CURRENT_MARGIN = 1.2
_SAME = 0.002  # V or K: the read-back's last digit
_ROUNDED = {"V": 0.002, "W": 0.002, "°C": 0.51}  # V or K by which an instrument may round what it was sent


def changed_on_panel(name: str) -> str:
    """How the reason for such a trip begins."""
    return f"{name} was changed on its panel or by a power cut"


class Output:
    def __init__(self, name: str, config: BenchConfig, instrument: InstrumentThread, writer: RunWriter) -> None:
        assert isinstance(instrument.driver, Source)
        self.name, self.settings, self.instrument = name, config.output[name], instrument
        self.highest = config.highest(name)
        self.state: OutputState | None = None  # as it was last read back
        self._source: Source = instrument.driver
        self._writer = writer
        self._was_set = False  # by this program, as against by a hand on its panel
        self._unanswered: float | None = None  # a set point that may or may not have arrived
        self._warning: str | None = None  # the last in the diary, for as long as it stands
        self._watched = instrument.driver if isinstance(instrument.driver, Watched) else None
        self.watchdog_time = self._watched.watchdog_time(self.settings.terminal) if self._watched else None
        self.is_watched = False  # its watchdog was armed here, and must be fed
        instrument.on_connect.append(self._write_limits)

    def _write_limits(self) -> None:
        own = self.settings
        high = own.to_terminal(self.highest)
        current = own.current_limit or (_CURRENT_MARGIN * high / own.circuit if own.circuit else None)
        self._source.limit(own.terminal, Limits(own.to_terminal(own.low), high, current, own.safe_point))

    @property
    def value(self) -> float:
        """What it delivers, in its own unit: 0 for a heater that is off."""
        if self.state is None or (self.settings.is_heater and not self.state.on):
            return 0.0
        return self.settings.from_terminal(self.state.set_point)

    @property
    def is_live(self) -> bool:
        """As last read back, it is not in its safe state."""
        if self.state is None or not self.state.on:
            return False
        safe = self.settings.safe_point
        if self.settings.is_heater:
            return self.value > 0
        return safe is None or abs(self.state.set_point - safe) > _ROUNDED["°C"]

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

    def record(self, operator: str) -> None:
        self._writer.add_set_point(self.name, self.value, "on" if self.state and self.state.on else "off", operator)

    def write(self, value: float, may_switch_on: bool) -> None:
        """Within its limits, whatever the value."""
        own = self.settings
        sent = own.to_terminal(min(max(value, own.low), self.highest))
        if self._watched and self.watchdog_time and not self.is_watched:
            self.is_watched = True  # even if the read-back is lost
            try:
                self._watched.arm(own.terminal)
            except RefusalError:
                self.is_watched = False
                raise
        self._was_set, self._unanswered = True, sent
        if may_switch_on and not (self.state and self.state.on):
            try:
                self.state = self._source.drive(own.terminal, sent)
            except RefusalError:  # it may yet obey a start that it has not confirmed
                with suppress(RefusalError):
                    self.switch_off()
                raise
        else:
            found = self._source.adjust(own.terminal, sent)
            if not found.on:  # `look` will find that it was switched off
                raise RefusalError(f"{self.name} is off, and was not switched on")
            self.state = found
        self._unanswered = None

    def switch_off(self) -> None:
        self.state = self._source.switch_off(self.settings.terminal)
        self._rest()

    def make_safe(self) -> None:
        """A bath that stands still stays so: starting a pump is no way to be safe."""
        safe = self.settings.safe_point
        if self.settings.is_heater:
            self.switch_off()
            return
        try:
            self.state = self._source.state(self.settings.terminal)
        except RefusalError:  # its set point cannot be read, as in °F, but it may still take the command to stop
            self.switch_off()
            return
        if safe is None or not self.state.on:  # one that reads as stopped is told too, since it may be about to start
            self.switch_off()
            return
        try:
            self.state = self._source.adjust(self.settings.terminal, safe)
        except RefusalError as refusal:  # it would go on at its old set point
            self.switch_off()
            if not self.state.on:  # one that cannot stop has only tried its safe set point again
                self._writer.add_diary("safety", f"{self.name} was stopped in place of its safe set point: {refusal}")
        else:
            self._rest()

    def _rest(self) -> None:
        """It has been read back as safe. A watchdog, even one that a dead recorder left, would only raise an alarm."""
        self._was_set, self._unanswered, self.is_watched = False, None, False
        if self._watched and self.watchdog_time:
            try:
                self._watched.disarm(self.settings.terminal)
            except RefusalError as refusal:
                self._writer.add_diary("fault", f"{self.name} is safe, but its watchdog may run out: {refusal}")

    def feed_watchdog(self) -> None:
        """This also arms it anew, if a power cut or a hand has switched it off."""
        if self._watched and self.is_watched:
            try:
                self._watched.arm(self.settings.terminal)
            except RefusalError as refusal:
                self.is_watched = False  # so the next write tries again, and is refused if that fails
                self._writer.add_diary("fault", f"{self.name} has no watchdog now: {refusal}")

    def look(self) -> str | None:
        """Is it still as it was set? Returns a reason to trip."""
        expected, found = self.state, self._source.state(self.settings.terminal)
        self.state, unanswered, self._unanswered = found, self._unanswered, None
        reason = f"{self.name}: {found.alarm}" if found.alarm else None
        if found.warning and found.warning != self._warning:
            self._writer.add_diary("fault", f"{self.name}: {found.warning}")
        self._warning = found.warning
        if expected is None:
            return reason
        arrived = unanswered is not None and abs(found.set_point - unanswered) <= _ROUNDED[self.settings.unit]
        moved = found.on and abs(found.set_point - expected.set_point) > _SAME and not arrived
        if found.on == expected.on and not moved:
            return reason
        changed = f"{changed_on_panel(self.name)}, to {self._setting()}"
        self._writer.add_diary("fault", f"{changed}.")
        self.record(RECORDER)
        # A bath that only an operator's hand works may be set so, within its limits. One that stops takes no heat away.
        by_hand = found.on and not self.settings.is_heater and not self._was_set
        if by_hand and self.settings.low <= found.set_point <= self.highest:
            return reason
        return reason or changed
