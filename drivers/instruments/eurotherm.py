"""Eurotherm 2000 and 3000 series controllers, over Modbus RTU.

The set point is kept in memory that wears out, so it is written only when it differs, and nothing else ever is.
"""

import math
from collections.abc import Callable, Sequence
from contextlib import suppress

from thermobench.core.bench.clock import Clock
from thermobench.core.bench.interfaces import Limits, OutputState
from thermobench.core.config.capabilities import Capabilities, Terminal
from thermobench.core.errors import RefusalError
from thermobench.core.quality import SCPI_OVERLOAD
from thermobench.drivers.links.connection import Connection
from thermobench.drivers.links.line import Dialect
from thermobench.drivers.links.modbus import ModbusLine, NoRegisterError
from thermobench.drivers.links.serial_settings import SerialSettings
from thermobench.drivers.links.transport import Link

# Wide enough for any furnace; each controller has limits of its own.
_SPAN = Terminal("°C", -200.0, 1800.0)
CAPABILITIES = Capabilities(quantities={"temperature": "°C"}, terminals=(_SPAN,))
DIALECT = Dialect(
    "Eurotherm",
    SerialSettings(9600),
    ending=b"",
    panel="that its comms menu has Modbus, address 1 and the same settings",
)

SIMULATOR_VERSION = 0xFFFF  # Modbus has no words in which the simulator could say what it is
_ADDRESS = 1
_PROCESS_VALUE, _SET_POINT, _STATUS = 1, 2, 75
_VERSION, _HIGHEST, _LOWEST, _TYPE = 107, 111, 112, 122
_UNITS, _DECIMALS, _WHOLE_NUMBERS = 516, 525, 12550
_FLOATS = 0x8000  # from here on, each register stands again at twice its address, as a float
_SCALES = (1, 10, 100, 1000, 10_000)  # counts a degree, by decimal places
_MANUAL, _NO_READING = 1 << 4, 1 << 5 | 1 << 10
_FAULTS = {5: "its sensor is broken", 6: "its loop is broken", 7: "its heater has failed", 10: "it is out of range"}
_OWN_ALARMS = range(4)  # these may be set to mean anything, such as being far from the set point
_CHOOSE_AUTO = "it is in manual mode, where the set point does nothing; choose auto on its panel"

_COLD, _WARM = 25.0, 50.0  # °C: what stands for off, and what no longer can


class Eurotherm:
    def __init__(self, connection: Connection, clock: Clock, link: Callable[[], Link] | None = None) -> None:
        self._line = ModbusLine(connection, DIALECT, _ADDRESS, clock, link)
        self._limits = Limits(_SPAN.low, _SPAN.high)
        self._scale = 1  # counts a degree
        self._lowest = self._highest = 0.0  # its own limits
        self._counts: int | None = None  # the set point as it was last read

    @property
    def cautions(self) -> Sequence[str]:
        return self._line.cautions

    def connect(self) -> str:
        line = self._line
        line.open()
        line.drain()
        kind, version = (line.register(address) & 0xFFFF for address in (_TYPE, _VERSION))
        self._read_settings()
        return f"Eurotherm type {kind:04X}, version {version:04X}" + (
            " SIMULATED" if version == SIMULATOR_VERSION else ""
        )

    def close(self) -> None:
        self._line.close()

    def _read_settings(self) -> None:
        """A wrong scale would make 200 °C into 2000."""
        line = self._line
        if line.register(_UNITS):
            raise line.lost("does not work in °C", "choose °C as its units")
        lowest, highest = line.register(_LOWEST), line.register(_HIGHEST)
        scale = self._scale_of(_HIGHEST, highest) or self._scale_of(_LOWEST, lowest) or self._stated_scale()
        self._scale, self._counts = scale, None
        self._lowest, self._highest = lowest / scale, highest / scale

    def _scale_of(self, address: int, counts: int) -> int | None:
        """From a limit as a float and as an integer. None if it has no such float, or the limit is too near zero."""
        try:
            exact = self._line.float_register(_FLOATS + 2 * address)
        except NoRegisterError:
            return None
        if not 1e-3 < abs(exact) < 1e5:  # zero, or the undefined value of a register that is not there
            return None
        fitting = [scale for scale in _SCALES if abs(exact * scale - counts) < 1]
        if not fitting:
            problem = f"gives a limit of its set point as both {exact:g} °C and {counts} counts"
            raise self._line.lost(problem, "choose fewer decimal places, and check that it is a Eurotherm 2000 or 3000")
        return fitting[0] if counts and len(fitting) == 1 else None

    def _stated_scale(self) -> int:
        """The last resort, because a model that keeps its decimal places elsewhere may answer with any number."""
        line = self._line
        decimals = line.register(_DECIMALS)
        with suppress(NoRegisterError):  # only some models can be set to send whole numbers
            decimals = 0 if line.register(_WHOLE_NUMBERS) == 1 else decimals
        if not 0 <= decimals < len(_SCALES):
            raise line.lost(f"reports {decimals} decimal places", "check that it is a Eurotherm 2000 or 3000")
        line.caution(
            f"gives no float that confirms its decimal places ({decimals}); compare a reading with its display"
        )
        return _SCALES[decimals]

    def read(self, quantity: str) -> float:
        self._line.require_quantity(quantity, CAPABILITIES.quantities)
        if self._line.register(_STATUS) & _NO_READING:
            return SCPI_OVERLOAD
        self._set_point()
        return self._line.register(_PROCESS_VALUE) / self._scale

    def limit(self, terminal: int, limits: Limits) -> None:
        """Kept in the driver only: the controller's own limits protect the furnace, and are its owner's to set."""
        self._check(terminal)
        self._limits = limits

    def drive(self, terminal: int, value: float) -> OutputState:
        self._check(terminal)
        self._read_settings()
        low, high = self._floor, min(self._limits.high, self._highest)
        if not low <= value <= high:
            raise self._line.refusal(f"cannot be set to {value:g} °C, only {low:g} to {high:g} °C")
        if self._line.register(_STATUS) & _MANUAL:  # it would keep the value, and heat to it once it is in auto
            raise self._line.refusal(f"was not set: {_CHOOSE_AUTO}")
        before = self._line.register(_SET_POINT)
        try:
            return self._write(min(max(round(value * self._scale), self._ceil(low)), -self._ceil(-high)), before)
        except RefusalError:
            self._take_back(before)
            raise

    def _take_back(self, before: int) -> None:
        """It may have kept what it refused, or the nearest value that it allows."""
        line = self._line
        if line.register(_SET_POINT) != before:
            with suppress(RefusalError):
                line.set_register(_SET_POINT, before)
            if (found := line.register(_SET_POINT)) != before:
                held = f"{found / self._scale:g} °C in place of {before / self._scale:g} °C"
                raise line.lost(f"refused a set point, yet holds {held}", "look at its panel")
        self._counts = before

    def adjust(self, terminal: int, value: float) -> OutputState:
        """A set point is all that switches it on, so one that stands at its lowest is left there."""
        state = self.state(terminal)
        return self.drive(terminal, value) if state.on else state

    def switch_off(self, terminal: int) -> OutputState:
        """A controller has no switch, so a set point no warmer than a room stands for off."""
        self._check(terminal)
        self._read_settings()
        before = self._line.register(_SET_POINT)
        state = self._write(min(self._ceil(self._off_point), before), before)
        if state.set_point > _WARM:
            problem = f"still holds {state.set_point:g} °C, which is its own lowest set point"
            raise self._line.refusal(f"{problem}; lower that on its panel, or give the output a set point as `safe`")
        return state

    def state(self, terminal: int) -> OutputState:
        self._check(terminal)
        return self._state(self._line.register(_STATUS))

    @property
    def _floor(self) -> float:
        return max(self._limits.low, self._lowest)

    @property
    def _off_point(self) -> float:
        """A `min` of 300 °C is the least that anyone may ask for, but a furnace that holds it is not off."""
        return max(min(self._limits.low, _COLD), self._lowest)

    def _ceil(self, celsius: float) -> int:
        """The least count that is not below it."""
        return math.ceil(round(celsius * self._scale, 6))

    def _set_point(self) -> float:
        """A change that was not written here may be one of the decimal places, so the scale is read again."""
        counts = self._line.register(_SET_POINT)
        # Zero is the same in any scale, so then its limit shows a change.
        is_rescaled = not counts and self._line.register(_HIGHEST) / self._scale != self._highest
        if is_rescaled or self._counts not in (None, counts):
            self._read_settings()
        self._counts = counts
        return counts / self._scale

    def _write(self, counts: int, before: int) -> OutputState:
        if before != counts:
            self._line.set_register(_SET_POINT, counts)
        self._counts, status = counts, self._line.register(_STATUS)
        state = self._state(status)
        if self._counts != counts:
            problem = f"refused the set point {counts / self._scale:g} °C and reads back {state.set_point:g} °C"
            raise self._line.refusal(f"{problem}; check that no program or remote set point is in force")
        if status & _MANUAL:
            raise self._line.refusal(f"does not follow its set point: {_CHOOSE_AUTO}")
        return state

    def _state(self, status: int) -> OutputState:
        set_point, manual = self._set_point(), bool(status & _MANUAL)
        alarm = ", ".join(text for bit, text in _FAULTS.items() if status >> bit & 1)
        own = ", ".join(f"its alarm {bit + 1} is on" for bit in _OWN_ALARMS if status >> bit & 1)
        on = manual or round(set_point * self._scale) > self._ceil(min(self._off_point, _WARM))
        return OutputState(set_point, on, alarm or None, _CHOOSE_AUTO if manual else own or None)

    def _check(self, terminal: int) -> None:
        if terminal != 1:
            raise self._line.refusal(f"has no output {terminal}")


DRIVER = Eurotherm
