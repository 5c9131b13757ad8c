"""Hameg or Rohde & Schwarz HMP2020 power supply."""

import re
from collections.abc import Callable, Sequence
from dataclasses import replace

from thermobench.core.bench.clock import Clock
from thermobench.core.bench.interfaces import Limits, OutputState
from thermobench.core.config.capabilities import Capabilities, Terminal
from thermobench.drivers.instruments.scpi import listed, read_errors
from thermobench.drivers.links.connection import Connection
from thermobench.drivers.links.line import Dialect, Line
from thermobench.drivers.links.serial_settings import SerialSettings
from thermobench.drivers.links.transport import Link

_HIGHEST = 32.0
_CURRENTS = {1: 10.0, 2: 5.0}
CAPABILITIES = Capabilities(
    quantities={"voltage1": "V", "current1": "A", "voltage2": "V", "current2": "A"},
    terminals=tuple(Terminal("V", 0.0, _HIGHEST, current) for current in _CURRENTS.values()),
)
DIALECT = Dialect(
    "HMP2020",
    SerialSettings(9600),
    ending=b"\n",
    panel="that its interface menu selects this port (RS-232 or USB) with the same settings",
)

_IDENTITY = re.compile(r"^(HAMEG|ROHDE ?& ?SCHWARZ)[^,]*, *HMP2020 *,", re.IGNORECASE)
_PAUSE = 0.05
_LEAST_CURRENT = 0.001
_LEAST_PROTECTION = 0.1
# More than the supply's setting error, so that running at the limit does not trip it.
_PROTECTION_MARGIN = 0.05
_CONSTANT_CURRENT = 1 << 0
_OVER_TEMPERATURE = 1 << 4
_OVER_VOLTAGE = "over-voltage protection tripped"


class Hmp2020:
    def __init__(self, connection: Connection, clock: Clock, link: Callable[[], Link] | None = None) -> None:
        self._line = Line(connection, DIALECT, link)
        self._clock = clock
        self._limits: dict[int, Limits] = {}
        self._selected = 0

    @property
    def cautions(self) -> Sequence[str]:
        return self._line.cautions

    def connect(self) -> str:
        self._line.open()
        self._send("")  # ends any half command left in its input
        identity = self._line.identify("*IDN?", _IDENTITY)
        self._send("*CLS")
        # That identity may have been owed to an earlier attempt, with ours still to come.
        if (reply := self._line.query("*OPC?", skip=_IDENTITY.search)) != "1":
            raise self._line.garbled("*OPC?", reply, "1")
        self._share_panel()
        return identity

    def close(self) -> None:
        self._line.close_after(["SYST:LOC"], self._clock)

    def _share_panel(self) -> None:
        """Under remote control its keys may be locked, the one that switches the outputs off among them."""
        if self._command("SYST:MIX") and (objection := self._command("SYST:MIX")):  # the first may be older errors
            self._line.caution(
                f"refused SYST:MIX with {objection}, so its OUTPUT key may be locked; "
                "to switch off by hand, use its mains switch"
            )

    def read(self, quantity: str) -> float:
        self._line.require_quantity(quantity, CAPABILITIES.quantities)
        self._select(int(quantity[-1]))
        command = "MEAS:VOLT?" if quantity.startswith("voltage") else "MEAS:CURR?"
        return self._line.agreed(lambda: self._line.number(command))

    def limit(self, terminal: int, limits: Limits) -> None:
        self._select(terminal)
        self._limits[terminal] = limits
        self._protect(terminal, limits)

    def adjust(self, terminal: int, value: float) -> OutputState:
        limits = self._limits.get(terminal)
        low, high = (max(limits.low, 0.0), min(limits.high, _HIGHEST)) if limits else (0.0, _HIGHEST)
        if not low <= value <= high:
            raise self._line.refusal(f"cannot give {value:g} V on output {terminal}, only {low:g} to {high:g} V")
        self._select(terminal)
        self._set("VOLT", abs(value), decimals=3)  # abs: no "-0.000"
        return self._state(terminal)

    def drive(self, terminal: int, value: float) -> OutputState:
        state, objection = self.adjust(terminal, value), ""
        if not state.on and not state.alarm:
            # A power cut goes unnoticed on a serial line, and may erase the limits and the mode of its panel.
            if limits := self._limits.get(terminal):
                self._protect(terminal, limits)
            self._share_panel()
            objection = self._command("OUTP ON")
            state = self._state(terminal)
        if not state.on:
            raise self._line.refusal(f"keeps output {terminal} off: {state.alarm or objection or 'look at its panel'}")
        self._mention(objection)
        return state

    def switch_off(self, terminal: int) -> OutputState:
        """Also resets an over-voltage trip, which is reported here for the last time."""
        self._select(terminal)
        self._send("OUTP OFF")
        state = self._state(terminal)
        if state.on:
            raise self._line.refusal(f"keeps output {terminal} on; switch it off on the panel")
        if state.alarm == _OVER_VOLTAGE:
            self._send("VOLT:PROT:CLE")
        return state

    def state(self, terminal: int) -> OutputState:
        self._select(terminal)
        return self._state(terminal)

    def _state(self, terminal: int) -> OutputState:
        state = OutputState(self._number("VOLT?"), self._flag("OUTP?"))
        condition = int(self._number(f"STAT:QUES:INST:ISUM{terminal}:COND?"))
        if condition & _OVER_TEMPERATURE:
            return replace(state, alarm="the supply is overheated")
        if state.on:
            limited = condition & _CONSTANT_CURRENT
            return replace(state, warning="at its current limit, below the set voltage") if limited else state
        if self._flag("VOLT:PROT:TRIP?"):
            return replace(state, alarm=_OVER_VOLTAGE)
        if self._flag("FUSE:TRIP?"):
            return replace(state, alarm="electronic fuse tripped; reset it on the panel")
        return state

    def _select(self, terminal: int) -> None:
        """Asks every time, since the panel and a power cut also move the selection."""
        if terminal not in _CURRENTS:
            raise self._line.refusal(f"has no output {terminal}")
        if self._line.settled(self._line.number, "INST:NSEL?") != terminal:
            self._send(f"INST:NSEL {terminal}")
            if self._line.settled(self._line.number, "INST:NSEL?") != terminal:
                raise self._line.lost(f"did not select output {terminal}", "check that no other program is using it")
        self._selected = terminal

    def _number(self, command: str) -> float:
        return self._line.settled(self._line.number, command, of=self._selected)

    def _flag(self, command: str) -> bool:
        return self._line.settled(self._line.flag, command, of=self._selected)

    def _protect(self, terminal: int, limits: Limits) -> None:
        level = max(min(limits.high, _HIGHEST) + _PROTECTION_MARGIN, _LEAST_PROTECTION)
        self._set("VOLT:PROT:LEV", level, decimals=2)
        if limits.current is not None:
            self._set("CURR", max(min(limits.current, _CURRENTS[terminal]), _LEAST_CURRENT), decimals=3)

    def _set(self, header: str, value: float, decimals: int) -> None:
        command = f"{header} {value:.{decimals}f}"
        objection = self._command(command)
        found = self._number(f"{header}?")
        if abs(found - value) > 10**-decimals:
            refused = f", which it refused with {objection}" if objection else ""
            raise self._line.refusal(f"reads back {found:g} after {command}{refused}")
        self._mention(objection)

    def _command(self, command: str) -> str:
        """What is in the error queue afterwards. That may be older, so only a read-back tells of a refusal."""
        self._send(command)
        return listed(read_errors(self._line))

    def _mention(self, objection: str) -> None:
        if objection:
            self._line.caution(f"reported {objection}, but reads back as it was set")

    def _send(self, command: str) -> None:
        self._line.send(command)
        self._clock.sleep(_PAUSE)


DRIVER = Hmp2020
