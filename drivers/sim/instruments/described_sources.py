"""A bath and a supply that obey whatever their `protocol` table says. They try a bench, and cannot prove the table."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping
from typing import Any

from thermobench.core.bench.clock import Clock
from thermobench.core.config.text_output import Fault, Setting
from thermobench.core.config.text_patterns import NumberQuery, example
from thermobench.core.config.text_protocol import Reading, TextProtocol
from thermobench.core.units import convert, unit
from thermobench.drivers.instruments.described_line import TERMINATORS
from thermobench.drivers.sim.device import Device
from thermobench.drivers.sim.instruments.bath import SimulatedBath
from thermobench.drivers.sim.instruments.described_replies import DescribedReplies
from thermobench.drivers.sim.instruments.supply_outputs import SupplyOutput, SupplyOutputs
from thermobench.drivers.sim.rig_interfaces import Fluid, Loads

_NO_LIMIT = 1e4


class _Described(ABC):
    """A number is known by its key in the table: "set", a limit's name, "watchdog" or "safe_point"."""

    def _describe(self, protocol: TextProtocol) -> None:
        assert protocol.output is not None
        self._protocol, self._output = protocol, protocol.output
        self._replies = DescribedReplies(protocol, self._measure)
        watchdog = self._output.watchdog
        settings: dict[str, Setting | None] = {"set": self._output, "watchdog": watchdog}
        settings["safe_point"] = watchdog.safe_point if watchdog else None
        settings |= {str(name): each for name, each in self._output.limit.items()}
        self._settings = {name: each for name, each in settings.items() if each}
        self._others: dict[tuple[str, int], float] = {}  # that do nothing here

    def _respond(self, command: str) -> str | None:
        replies, output = self._replies, self._output
        replies.hear(command)
        for terminal in range(1, output.terminals + 1):
            for name, setting in self._settings.items():
                if (value := replies.number_heard(setting.set, terminal)) is not None:
                    self._put(name, terminal, value)
            for commands, on in ((output.on, True), (output.off, False)):
                if commands and replies.just_heard(commands, terminal):
                    self._switch(terminal, on)
            if output.state and replies.just_heard(output.state.query, terminal):
                return example((output.state.on if self._is_on(terminal) else output.state.off)[0], terminal)
            if faults := [each for each in output.fault if replies.just_heard(each.query, terminal)]:
                return _status(faults, self._has_alarm(terminal), terminal)
        acknowledge = self._protocol.acknowledge
        return replies.reply(self._asked()) or (example(acknowledge[0]) if acknowledge else None)

    def _asked(self) -> Iterator[tuple[NumberQuery, float, int]]:
        for terminal in range(1, self._output.terminals + 1):
            for name, setting in self._settings.items():
                if self._replies.just_heard(setting.read_back.query, terminal):
                    yield setting.read_back, self._get(name, terminal), terminal

    def _get(self, name: str, terminal: int) -> float:
        return self._others.get((name, terminal), 0.0)

    def _put(self, name: str, terminal: int, value: float) -> None:
        self._others[name, terminal] = value

    @abstractmethod
    def _measure(self, name: str, reading: Reading) -> float: ...

    @abstractmethod
    def _switch(self, terminal: int, on: bool) -> None: ...

    @abstractmethod
    def _is_on(self, terminal: int) -> bool: ...

    @abstractmethod
    def _has_alarm(self, terminal: int) -> bool: ...


def _status(faults: list[Fault], has_alarm: bool, terminal: int) -> str:
    """For the faults that share a query."""
    if has_alarm and (alarm := next((each for each in faults if each.alarm), None)):
        return str(1 << alarm.bits[0]) if alarm.bits else example((alarm.when or ["ALARM"])[0], terminal)
    if ok := next((each.ok for each in faults if each.ok), None):
        return example(ok[0], terminal)
    return "0" if any(each.bits for each in faults) else "-"


class DescribedBath(_Described, SimulatedBath):
    """A rig has one bath, so all its terminals are that one."""

    def __init__(self, fluid: Fluid, clock: Clock, protocol: TextProtocol) -> None:
        self._describe(protocol)
        self.has_switch = self._output.off is not None
        SimulatedBath.__init__(self, fluid, clock, TERMINATORS[protocol.terminator])

    def _execute(self, command: str) -> str | None:
        return self._respond(command)

    def _time_out(self) -> None:
        self._regulate(self._others.get(("safe_point", 1), self.set_point), False)

    def _measure(self, name: str, reading: Reading) -> float:
        given = unit(reading.unit)
        is_temperature = given.dimension == unit("K").dimension
        return convert(self._fluid.bath_temperature(), unit("°C"), given) if is_temperature else 1.0

    def _get(self, name: str, terminal: int) -> float:
        return {"set": self.set_point, "watchdog": self.watchdog}.get(name, super()._get(name, terminal))

    def _put(self, name: str, terminal: int, value: float) -> None:
        super()._put(name, terminal, value)
        if name == "watchdog":
            self.watchdog = value
        self._regulate(value if name == "set" else self.set_point, self.running)

    def _switch(self, terminal: int, on: bool) -> None:
        self._regulate(self.set_point, on)

    def _is_on(self, terminal: int) -> bool:
        return self.running

    def _has_alarm(self, terminal: int) -> bool:
        return self.alarm is not None


class DescribedSupply(_Described, Device):
    """A voltage or a current is that of the terminal whose number ends its name. Its watchdog never runs out."""

    _FIELDS = (("set", "volts"), ("high", "protection"), ("current", "amps"))

    def __init__(self, loads: Loads, protocol: TextProtocol) -> None:
        self._describe(protocol)
        Device.__init__(self, TERMINATORS[protocol.terminator])
        factory = [SupplyOutput(_NO_LIMIT, _NO_LIMIT) for _ in range(self._output.terminals)]
        self.outputs = SupplyOutputs(loads, factory, self._changed)

    def save(self) -> dict[str, Any]:
        return self.outputs.save()

    def restore(self, state: Mapping[str, Any]) -> None:
        with self._lock:
            self.outputs.restore(state)

    def press(self, terminal: int) -> None:
        with self._lock:
            self._switch(terminal, not self._is_on(terminal))

    def _power_on(self) -> None:
        self.outputs.set_all(on=False, tripped=False, volts=0.0, amps=_NO_LIMIT, protection=_NO_LIMIT)

    def _execute(self, command: str) -> str | None:
        return self._respond(command)

    def _measure(self, name: str, reading: Reading) -> float:
        given, terminal = unit(reading.unit), int(name[-1]) if name[-1] in "123456789" else 1
        for own, value in zip("VA", self.outputs.measure(terminal if terminal in self.outputs else 1), strict=True):
            if given.dimension == unit(own).dimension:
                return convert(value, unit(own), given)
        return 1.0

    def _get(self, name: str, terminal: int) -> float:
        field = dict(self._FIELDS).get(name)
        return float(getattr(self.outputs[terminal], field)) if field else super()._get(name, terminal)

    def _put(self, name: str, terminal: int, value: float) -> None:
        super()._put(name, terminal, value)
        if field := dict(self._FIELDS).get(name):
            self.outputs.set(terminal, **{field: value})

    def _switch(self, terminal: int, on: bool) -> None:
        self.outputs.set(terminal, on=on, tripped=False)

    def _is_on(self, terminal: int) -> bool:
        return self.outputs[terminal].on

    def _has_alarm(self, terminal: int) -> bool:
        return self.outputs[terminal].tripped
