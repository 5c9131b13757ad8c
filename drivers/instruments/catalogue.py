"""The instruments that a configuration can name.

A new one is a line in `MODELS` and two modules of that name: the driver, with `CAPABILITIES` and `DRIVER`, and in
`sim/instruments` its simulator, with `simulator(rig, leads, clock, instrument)`. Each is loaded only when it is used.
"""

from collections.abc import Callable
from importlib import import_module
from types import ModuleType
from typing import TYPE_CHECKING

from thermobench.core.bench.clock import Clock
from thermobench.core.bench.interfaces import Instrument
from thermobench.core.config.capabilities import Capabilities
from thermobench.core.errors import InputError, suggest
from thermobench.drivers.links.connection import Connection
from thermobench.drivers.links.transport import Link

if TYPE_CHECKING:
    from thermobench.core.config.text_protocol import TextProtocol


MODELS = (
    "keithley-2700",
    "keithley-2000",
    "keithley-daq6510",
    "keysight-34970a",
    "hp-3458a",
    "hmp2020",
    "julabo",
    "fluke-1502a",
    "eurotherm",
    "generic",
)


def module_name(model: str) -> str:
    return model.replace("-", "_")


def _module(model: str) -> ModuleType:
    if model not in MODELS:
        raise InputError(f"there is no model '{model}'; {suggest(model, MODELS)}")
    return import_module(f"thermobench.drivers.instruments.{module_name(model)}")


def capabilities(model: str, protocol: "TextProtocol | None" = None) -> Capabilities:
    """Those of the generic instrument come from its `protocol`."""
    module = _module(model)
    found: Capabilities = module.capabilities(protocol) if protocol else module.CAPABILITIES
    return found


def make_driver(model: str, connection: Connection, clock: Clock, link: Callable[[], Link] | None = None) -> Instrument:
    """A driver that has opened nothing yet. Each `connect()` calls `link`, if given, instead of opening the address."""
    driver: Instrument = _module(model).DRIVER(connection, clock, link)
    return driver
