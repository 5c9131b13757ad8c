"""Checks a configuration's addresses, without opening any."""

from thermobench.core.config.bench import BenchConfig
from thermobench.core.config.instruments import Instrument
from thermobench.core.errors import InputError, at
from thermobench.drivers.links.prologix import bus_address, check_adapter, port_identity
from thermobench.drivers.links.transport import check_address


def place_of(instrument: Instrument) -> str:
    """The same for all the ways to write its address."""
    place = port_identity(instrument.prologix or instrument.address)
    return f"{place} {bus_address(instrument.address)}" if instrument.prologix else place


def check_addresses(config: BenchConfig) -> None:
    real = {name: instrument for name, instrument in config.instrument.items() if not instrument.simulated}
    adapters: dict[str, str] = {}
    owners: dict[str, str] = {}
    for name, instrument in real.items():
        if instrument.prologix is not None:
            with at(f"instrument.{name}.prologix"):
                check_adapter(instrument.prologix)
            adapters[port_identity(instrument.prologix)] = name
    for name, instrument in real.items():
        with at(f"instrument.{name}.address"):
            check_address(instrument.address)
            place = place_of(instrument)
            if place in adapters:
                raise InputError(f"this is the Prologix adapter of '{adapters[place]}'; give it as the key prologix")
            if (other := owners.setdefault(place, name)) != name:
                raise InputError(f"'{other}' has this address too; give each instrument its own")
