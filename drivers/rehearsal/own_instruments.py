"""A laboratory's own models of its instruments, behind the real drivers."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

from thermobench.core.bench.clock import Clock
from thermobench.core.bench.run_writer import RunWriter
from thermobench.core.config.bench import BenchConfig
from thermobench.core.errors import InputError, require
from thermobench.core.schema import Section
from thermobench.core.service.factory import Instruments
from thermobench.drivers.factory import DriverFactory, connection_of
from thermobench.drivers.instruments.catalogue import make_driver
from thermobench.drivers.sim.direct_link import DirectLink

Model = Callable[[bytes], bytes | None]  # from the bytes sent to the bytes answered
MakeModels = Callable[[Clock], Mapping[str, Model]]


class _ModelFailure(BaseException):
    """Carries a model's own exception past the recorder, which would take it for an instrument's fault and go on."""

    def __init__(self, error: Exception) -> None:
        self.error = error


class OwnInstruments(DriverFactory):
    """It opens no address, and uses nothing of the built-in simulator."""

    def __init__(self, make_models: MakeModels) -> None:
        self._make_models = make_models

    def apply_truth(self, truth: Section, study: dict[str, Any]) -> bool:
        return False

    @contextmanager
    def instruments(self, config: BenchConfig, truth: Section, writer: RunWriter, state: Path) -> Iterator[Instruments]:
        models = self._make_models(writer.clock)
        if not isinstance(models, Mapping):
            raise InputError(f"instruments: it must return a dictionary with the keys {', '.join(config.instrument)}")
        for name in models:
            require("instruments", "instrument", str(name), config.instrument)
        drivers = {}
        for name, instrument in config.instrument.items():
            if not callable(model := models.get(name)):
                raise InputError(f"instruments: there is no function for '{name}'; give one for each instrument")
            link = partial(DirectLink, _Responder(name, model))
            drivers[name] = make_driver(instrument.model, connection_of(instrument), writer.clock, link)
        try:
            yield Instruments(drivers, None)
        except _ModelFailure as failure:
            raise failure.error from None


@dataclass(frozen=True)
class _Responder:
    name: str
    model: Model

    def receive(self, data: bytes) -> bytes:
        try:
            answer = self.model(data)
            if not isinstance(answer, bytes | bytearray | None):
                raise TypeError(f"instruments: that of '{self.name}' must return bytes, not {type(answer).__name__}")
        except Exception as error:
            raise _ModelFailure(error) from None
        return bytes(answer or b"")
