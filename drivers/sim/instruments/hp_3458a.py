"""An HP 3458A. Its front terminals see the rig's front input, and its rear ones input 101."""

import math

from thermobench.core.bench.clock import Clock
from thermobench.core.config.instruments import Instrument
from thermobench.drivers.sim.device import Switched
from thermobench.drivers.sim.instruments.meter_setup import THERMAL_EMF, autorange, ohms_current
from thermobench.drivers.sim.instruments.scpi import ScpiError, number
from thermobench.drivers.sim.rig_interfaces import Electrical, MeterLeads

_IDENTITY = "HP3458A SIMULATED"
_OHMS = tuple(10.0**power for power in range(1, 10))
_FUNCTIONS: dict[str, tuple[Electrical, tuple[float, ...]]] = {
    "DCV": ("volts", (0.1, 1.0, 10.0, 100.0, 1000.0)),
    "OHM": ("ohms", _OHMS),
    "OHMF": ("ohms-4w", _OHMS),
    "DCI": ("current", (1e-7, 1e-6, 1e-5, 1e-4, 1e-3, 0.01, 0.1, 1.0)),
}
# Each choice is known by its place in the list, which is what a query answers.
_CHOICES = {
    "END": ("OFF", "ON", "ALWAYS"),
    "INBUF": ("OFF", "ON"),
    "AZERO": ("OFF", "ON"),
    "OCOMP": ("OFF", "ON"),
    "QFORMAT": ("NUM", "NORM"),
    "OFORMAT": ("", "ASCII"),
    "TRIG": ("", "AUTO", "EXT", "SGL", "HOLD", "SYN"),
}
_AT_POWER_ON = {"END": 0, "INBUF": 0, "AZERO": 1, "OCOMP": 0, "QFORMAT": 1, "OFORMAT": 1, "TRIG": 1}
_SYNTAX, _PARAMETER, _RANGE = 3, 5, 6  # bits of the error register
_ERRORS = {_SYNTAX: "SYNTAX ERROR", _PARAMETER: "UNDEFINED PARAMETER", _RANGE: "PARAMETER OUT OF RANGE"}
_OVER_RANGE = 1.2
_HIGHEST_COMPENSATED = 1e5
_MAINS_HZ = 50


class Hp3458aSimulator(Switched):
    def __init__(self, leads: MeterLeads, clock: Clock) -> None:
        super().__init__(terminator=b"\r\n")
        self._leads, self._clock = leads, clock
        self._power_on()

    def _power_on(self) -> None:
        self._errors: set[int] = set()
        self._settings = dict(_AT_POWER_ON)
        self._function, self._range, self._nplc = "DCV", math.inf, 10.0

    def _execute(self, command: str) -> str | None:
        replies = []
        for each in filter(str.strip, command.upper().split(";")):
            try:
                replies.append(self._obey(each.split()))
            except ScpiError as error:
                self._errors.add(_RANGE if error.code == -222 else _PARAMETER)
        return next(filter(None, reversed(replies)), None)  # its output buffer holds one reply

    def _obey(self, words: list[str]) -> str | None:
        match words:
            case ["ID?"]:
                return _IDENTITY
            case ["TERM?"]:
                return "1" if self._switch == "front" else "2"
            case ["ERR?"]:
                errors, self._errors = self._errors, set()
                return str(sum(1 << bit for bit in errors))
            case ["ERRSTR?"]:
                if not self._errors:
                    return '0,"NO ERROR"'
                self._errors.remove(bit := min(self._errors))
                return f'{100 + bit},"{_ERRORS[bit]}"'
            case ["PRESET", "NORM"]:
                self._settings |= {"AZERO": 1, "OCOMP": 0, "INBUF": 0, "TRIG": 5}
                self._function, self._range, self._nplc = "DCV", math.inf, 1.0
            case ["TRIG", "SGL"]:
                self._settings["TRIG"] = _CHOICES["TRIG"].index("HOLD")
                return self._measure()
            case ["NPLC", cycles]:
                self._nplc = number(cycles, 0, 1000)
            case [function, *span] if function in _FUNCTIONS and len(span) < 2:
                ranges = _FUNCTIONS[function][1]
                expected = math.inf if span in ([], ["AUTO"]) else number(span[0], 0, ranges[-1])
                self._function, self._range = function, next((each for each in ranges if each >= expected), math.inf)
            case [setting, word] if setting in _CHOICES:
                if word not in _CHOICES[setting]:
                    raise ScpiError(-224)
                self._settings[setting] = _CHOICES[setting].index(word)
            case [query] if query.endswith("?") and query[:-1] in _CHOICES:
                return str(self._settings[query[:-1]])
            case _:
                self._errors.add(_SYNTAX)
        return None

    def _measure(self) -> str:
        function, ranges = _FUNCTIONS[self._function]
        self._clock.sleep(self._nplc / _MAINS_HZ * (1 + self._settings["AZERO"]) * (1 + self._settings["OCOMP"]))
        rear = 121 if function == "current" else 101  # where a rig has its first current
        value = self._leads.measure(None if self._switch == "front" else rear, function)
        if function == "ohms-4w":
            span = self._range if math.isfinite(self._range) else autorange(value)
            if not (self._settings["OCOMP"] and span <= _HIGHEST_COMPENSATED):
                value += THERMAL_EMF / ohms_current(span)
        return f"{value if abs(value) <= _OVER_RANGE * min(self._range, ranges[-1]) else 1e38: .9E}"


def simulator(rig: object, leads: MeterLeads, clock: Clock, instrument: Instrument) -> Hp3458aSimulator:
    return Hp3458aSimulator(leads, clock)
