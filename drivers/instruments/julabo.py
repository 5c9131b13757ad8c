"""Julabo circulators, by the five commands that mean the same on every model."""

import re
from collections.abc import Callable
from dataclasses import replace

from thermobench.core.bench.clock import Clock
from thermobench.core.bench.interfaces import Limits, OutputState
from thermobench.core.config.capabilities import Capabilities, Terminal
from thermobench.drivers.links.connection import Connection
from thermobench.drivers.links.line import Dialect, Line
from thermobench.drivers.links.serial_settings import SerialSettings
from thermobench.drivers.links.transport import Link

# Wide enough for the whole family; each bath refuses what is outside its own range.
_SPAN = Terminal("°C", -95.0, 400.0)
CAPABILITIES = Capabilities(quantities={"temperature": "°C"}, terminals=(_SPAN,))
DIALECT = Dialect(
    "Julabo",
    SerialSettings(4800, data_bits=7, parity="even", flow_control="rts-cts"),
    ending=b"\r",
    panel="that its interface menu has the same settings and the cable is a null-modem one",
)

_IDENTITY = re.compile(r"^JULABO|^V ?\d+\.\d+$", re.IGNORECASE)
_STATUS = re.compile(r"(-?\d{2,4})(?: +([ -~]*))?")
_PAUSE_AFTER_COMMAND = 0.3
_LEAST_REST = 0.25  # from a command's last byte, which takes a while to leave on a slow line
_PAUSE_AFTER_REPLY = 0.02
_READ_BACK = 0.051  # some models keep tenths of a degree
_LAST_DIGIT = 0.0051  # of a set point as it is written
_CHOOSE_REMOTE = "it is under manual control; choose remote mode on its panel"
_MANUAL = (0, 1)
_STORED_ANYWAY = -13
_REFUSALS = {
    -8: "it does not know the command",
    -9: _CHOOSE_REMOTE,
    -10: "the value is below its range",
    -11: "the value is above its range",
    _STORED_ANYWAY: "the value is outside the temperature limits set on its panel",
}
_WARNINGS = {
    -4: "below its low temperature limit",
    -20: "its condenser is not cooled well; clean it, or check the cooling water",
    -21: "its compressor is not working, so it may not cool",
    -26: "its stand-by plug is missing",
    -40: "the fluid is running low",
}
_CALLED_A_WARNING = re.compile(r"\bWARN[IU]NG\b", re.IGNORECASE)
_ALARMS = {
    -1: "low fluid level",
    -3: "above its high temperature limit",  # to the bath only a warning, at which it may heat on
    -5: "working sensor fault",
    -6: "working and safety sensors disagree",
    -7: "internal bus fault",
    -14: "over-temperature cut-out",
    -15: "external sensor fault",
    -33: "safety sensor fault",
    -1501: "serial watchdog ran out",
}


class Julabo:
    def __init__(self, connection: Connection, clock: Clock, link: Callable[[], Link] | None = None) -> None:
        self._line = Line(connection, DIALECT, link)
        self._clock = clock
        self._limits = Limits(_SPAN.low, _SPAN.high)
        self._not_taken_back: float | None = None  # a set point that it objected to, and may still hold

    def connect(self) -> str:
        self._line.open()
        identity = self._line.identify("VERSION", _IDENTITY, attempts=2)  # baths miss the first query
        self._clock.sleep(_PAUSE_AFTER_REPLY)
        self._status()  # passes over a second identity, and clears any refusal of leftover bytes
        return identity

    def close(self) -> None:
        self._line.close()

    def read(self, quantity: str) -> float:
        self._line.require_quantity(quantity, CAPABILITIES.quantities)
        value = self._line.agreed(lambda: self._number("IN_PV_00"))
        self._clock.sleep(_PAUSE_AFTER_REPLY)
        return value

    def limit(self, terminal: int, limits: Limits) -> None:
        """Kept in the driver only: the commands for a bath's own limits differ between models."""
        self._check(terminal)
        self._limits = limits

    def adjust(self, terminal: int, value: float) -> OutputState:
        self._check(terminal)
        if not self._limits.low <= value <= self._limits.high:
            raise self._line.refusal(
                f"cannot be set to {value:g} °C, only {self._limits.low:g} to {self._limits.high:g} °C"
            )
        before = self._line.settled(self._number, "IN_SP_00")
        state, objection = self._command(_set_point_command(value), value)
        if not objection and abs(state.set_point - value) <= _READ_BACK:
            self._not_taken_back = None
            return state
        why = objection or state.alarm or "check its limits and remote mode on the panel"
        if state.set_point != before:
            self._not_taken_back = state.set_point
        found = self._command(_set_point_command(before))[0].set_point
        if abs(found - before) > _LAST_DIGIT:
            # No refusal, since that would say that nothing has changed.
            raise self._line.lost(
                f"objected to the set point {value:.2f} °C ({why}), yet holds {found:g} °C in place of {before:g} °C",
                "look at its panel",
            )
        self._not_taken_back = None
        raise self._line.refusal(f"refused the set point {value:.2f} °C and reads back {found:g} °C: {why}")

    def drive(self, terminal: int, value: float) -> OutputState:
        state, objection = self.adjust(terminal, value), None
        if not state.on and not state.alarm:
            state, objection = self._command("OUT_MODE_05 1")
        if not state.on:
            raise self._line.refusal(
                f"did not start: {objection or state.alarm or state.warning or 'look at its panel'}"
            )
        return state

    def switch_off(self, terminal: int) -> OutputState:
        self._check(terminal)
        state, objection = self._command("OUT_MODE_05 0")
        if state.on:
            raise self._line.refusal(f"did not stop: {objection or state.warning or 'stop it on its panel'}")
        return state

    def state(self, terminal: int) -> OutputState:
        self._check(terminal)
        state = self._state(*self._status())
        is_held = self._not_taken_back is not None and abs(state.set_point - self._not_taken_back) <= _READ_BACK
        if is_held and state.on and not state.alarm:
            return replace(state, alarm=f"it runs at {state.set_point:g} °C, a set point that it objected to")
        return state

    def _command(self, command: str, set_point: float | None = None) -> tuple[OutputState, str | None]:
        """The state afterwards, and the bath's objection. Commands have no reply: that shows in the next status."""
        self._line.send(command)
        self._clock.sleep(max(_PAUSE_AFTER_COMMAND, self._line.sending_time(command) + _LEAST_REST))
        code, words = self._status()
        if code == _STORED_ANYWAY and set_point is not None:
            self._not_taken_back = set_point  # at once, since the link may fail with the next question
        objection = _REFUSALS.get(code or 0)
        if objection:
            code, words = self._status()  # the refusal stood in for the real status
        return self._state(code, words), objection

    def _state(self, code: int | None, words: str) -> OutputState:
        alarm = warning = None
        if code is None:
            warning = f"status without a number: {words[:80]!a}"
        elif code in _MANUAL:
            warning = _CHOOSE_REMOTE
        elif code in _WARNINGS or code in _REFUSALS:
            warning = f"{_WARNINGS.get(code) or _REFUSALS[code]} (status {code:03})"
        elif code < 0 and code not in _ALARMS and _CALLED_A_WARNING.search(words):
            warning = f"{words.lower()} (status {code:03})"
        elif code < 0:
            alarm = f"{_ALARMS.get(code) or words.lower() or 'see its manual'} (alarm {code:03})"
        set_point = self._line.settled(self._number, "IN_SP_00")
        running = self._line.settled(self._flag, "IN_MODE_05")
        return OutputState(set_point, running, alarm, warning)

    def _status(self) -> tuple[int | None, str]:
        reply = self._line.query("STATUS", skip=_IDENTITY.search)
        self._clock.sleep(_PAUSE_AFTER_REPLY)
        if status := _STATUS.fullmatch(reply):
            return int(status[1]), status[2] or ""
        if not (reply.isascii() and reply[0].isalpha()):
            raise self._line.garbled("STATUS", reply, "a status")
        return None, reply

    def _number(self, command: str) -> float:
        value = self._line.number(command)
        self._clock.sleep(_PAUSE_AFTER_REPLY)
        return value

    def _flag(self, command: str) -> bool:
        value = self._line.flag(command)
        self._clock.sleep(_PAUSE_AFTER_REPLY)
        return value

    def _check(self, terminal: int) -> None:
        if terminal != 1:
            raise self._line.refusal(f"has no output {terminal}")


def _set_point_command(celsius: float) -> str:
    return f"OUT_SP_00 {round(celsius, 2) + 0.0:.2f}"  # + 0.0: no "-0.00"


DRIVER = Julabo
