"""One simulated instrument with a rig behind it, for other programs to talk to."""

import re

from thermobench.core.bench.clock import HostClock
from thermobench.core.config.bench import BenchConfig
from thermobench.core.config.instruments import GENERIC, SIMULATED
from thermobench.core.errors import InputError, suggest
from thermobench.core.schema import Section
from thermobench.drivers.instruments.catalogue import MODELS, capabilities
from thermobench.drivers.sim.bench import SimulatedBench
from thermobench.drivers.sim.device import Responder
from thermobench.drivers.sim.instruments.prologix import PrologixSimulator
from thermobench.drivers.sim.rigs.catalogue import read_truth
from thermobench.drivers.sim.rigs.rig import Truth

_ADAPTER = "prologix"
_BUS = {16: "keithley-2700", 22: "hp-3458a"}  # at their factory addresses
_RIGS = {"eurotherm": "zone", "fluke-914x": "zone"}  # the others stand at the guarded hot plate


def stand_alone(model: str) -> Responder:
    if model == GENERIC:
        raise InputError('a generic instrument is what a config.toml says; give it address = "sim" there')
    if model not in (known := [*(each for each in MODELS if each != GENERIC), _ADAPTER]):
        raise InputError(f"there is no model '{model}'; {suggest(model, known)}")
    if model == _ADAPTER:
        return PrologixSimulator({address: stand_alone(each) for address, each in _BUS.items()})
    can = capabilities(model)
    instrument = {"model": model, "address": SIMULATED, "cards": list(can.cards)[:1] * can.slots}
    config = BenchConfig.read({"instrument": {"it": instrument}, "channel": {"none": {"source": "manual", "unit": ""}}})
    truth = read_truth({"rig": _RIGS[model]} if model in _RIGS else {})
    return SimulatedBench(truth, config, HostClock()).devices["it"]


def whole_bench(config: BenchConfig, truth: Section) -> dict[str, Responder]:
    """All of its instruments, on one rig. `config` has "sim" for every address."""
    assert isinstance(truth, Truth)
    if not config.instrument:
        raise InputError("this bench has no instrument, so there is nothing to serve")
    return dict(SimulatedBench(truth, config, HostClock()).devices)


def port_in(address: str) -> int:
    """Of an address on this computer's loopback, and else 0, which takes any that is free."""
    found = re.fullmatch(r"(?:socket://|TCPIP\d*::)(?:127\.0\.0\.1|localhost)::?(\d{1,5})(?:::SOCKET)?", address, re.I)
    return int(found[1]) if found and int(found[1]) < 2**16 else 0
