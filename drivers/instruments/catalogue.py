"""The instruments that a configuration can name.

A new one is a line in `MODELS` and two modules of that name: the driver, with `CAPABILITIES` and `DRIVER`, and in
`sim/instruments` its simulator, with `simulator(rig, leads, clock, instrument)`. Each is loaded only when it is used.
A preset has a line in `PRESETS` too, and a file in `presets` in place of its driver.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import cache
from importlib import import_module
from pathlib import Path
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


MODELS = {
    "keithley-2700": "scanning meter; also 2701, 2750",
    "keithley-2000": "meter, for the hot wire",
    "keithley-daq6510": "scanning meter",
    "keysight-34970a": "scanning meter; also 34972A",
    "keysight-daq970a": "scanning meter; also DAQ973A",
    "fluke-1586a": "scanning meter",
    "hp-3458a": "meter",
    "hmp2020": "power supply",
    "aim-tti": "power supply: PL, CPX, QL, MX",
    "rigol-dp800": "power supply",
    "julabo": "bath",
    "lauda": "bath",
    "huber": "bath",
    "fluke-bath": "bath: Fluke or Hart 6xxx, 7xxx",
    "fluke-914x": "dry well",
    "fluke-1502a": "thermometer readout",
    "fluke-1529": "thermometer readout, four channels",
    "eurotherm": "furnace controller",
    "generic": "any other that answers in text",
}
PRESETS = ("aim-tti", "rigol-dp800", "lauda", "fluke-bath", "fluke-914x", "fluke-1529")


def module_name(model: str) -> str:
    return model.replace("-", "_")


def preset_file(model: str) -> Path | None:
    return Path(__file__).with_name("presets") / f"{model}.toml" if model in PRESETS else None


@cache
def _shipped(model: str) -> "TextProtocol | None":
    if (path := preset_file(model)) is None:
        return None
    from thermobench.core.config.presets import read_preset
    from thermobench.core.config.text_protocol import TextProtocol

    return TextProtocol.read(read_preset(path))


def _module(model: str) -> ModuleType:
    if model not in MODELS:
        raise InputError(f"there is no model '{model}'; {suggest(model, MODELS)}")
    return import_module(f"thermobench.drivers.instruments.{'generic' if model in PRESETS else module_name(model)}")


def capabilities(model: str, protocol: "TextProtocol | None" = None) -> Capabilities:
    """Those of the generic instrument come from its `protocol`."""
    module, protocol = _module(model), protocol or _shipped(model)
    found: Capabilities = module.capabilities(protocol) if protocol else module.CAPABILITIES
    return found


def make_driver(model: str, connection: Connection, clock: Clock, link: Callable[[], Link] | None = None) -> Instrument:
    """A driver that has opened nothing yet. Each `connect()` calls `link`, if given, instead of opening the address."""
    connection = replace(connection, protocol=connection.protocol or _shipped(model))
    driver: Instrument = _module(model).DRIVER(connection, clock, link)
    return driver
