"""The outputs of a simulated supply, each with its current limit and over-voltage protection."""

import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import asdict, dataclass
from typing import Any

from thermobench.drivers.sim.rig_interfaces import Loads

_WIRED = (1, 2)  # no rig has a load for a third


@dataclass
class SupplyOutput:
    amps: float
    protection: float
    volts: float = 0.0
    is_protected: bool = True
    on: bool = False
    tripped: bool = False


class SupplyOutputs:
    """The loads are looked at again whenever something is set or measured; nothing here takes time."""

    def __init__(self, loads: Loads, outputs: Iterable[SupplyOutput], changed: Callable[[], None]) -> None:
        self._loads, self._changed = loads, changed
        self._outputs = dict(enumerate(outputs, 1))
        self._applied = dict.fromkeys(self._outputs, 0.0)

    def __getitem__(self, terminal: int) -> SupplyOutput:
        return self._outputs[terminal]

    def __contains__(self, terminal: int) -> bool:
        return terminal in self._outputs

    def set(self, terminal: int, **settings: float) -> None:
        vars(self[terminal]).update(settings)
        self.measure(terminal)
        self._changed()

    def set_all(self, **settings: float) -> None:
        for terminal in self._outputs:
            self.set(terminal, **settings)

    def measure(self, terminal: int) -> tuple[float, float]:
        """Volts and amperes."""
        output = self[terminal]
        ohms = self._loads.resistance(terminal) if terminal in _WIRED else math.inf
        most = output.amps * ohms if math.isfinite(ohms) else math.inf
        volts = min(output.volts, most) if output.on and not output.tripped else 0.0
        if output.is_protected and volts > output.protection:
            output.tripped, volts = True, 0.0
        output.on = output.on and not output.tripped
        if volts != self._applied[terminal] and terminal in _WIRED:
            self._applied[terminal] = volts
            self._loads.apply(terminal, volts)
        return volts, volts / ohms

    def is_limited(self, terminal: int) -> bool:
        return self.measure(terminal)[0] < self[terminal].volts and self[terminal].on

    def save(self) -> dict[str, Any]:
        return {"outputs": [asdict(output) for output in self._outputs.values()]}

    def restore(self, state: Mapping[str, Any]) -> None:
        for terminal, saved in zip(self._outputs, state["outputs"], strict=False):
            self._applied[terminal] = math.nan  # whatever the load had before
            self.set(terminal, **saved)
