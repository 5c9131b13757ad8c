"""What the core's service is handed: drivers for a configuration's instruments, real or simulated."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from thermobench.core.bench.clock import Clock, is_virtual
from thermobench.core.bench.run_writer import RunWriter
from thermobench.core.config.bench import BenchConfig
from thermobench.core.config.capabilities import Capabilities
from thermobench.core.config.instruments import GENERIC, Instrument
from thermobench.core.errors import InputError, at
from thermobench.core.schema import Section
from thermobench.core.service.factory import InstrumentFactory, Instruments
from thermobench.core.service.folder import transcript_path
from thermobench.drivers.addresses import check_addresses, place_of
from thermobench.drivers.instruments.catalogue import capabilities, make_driver, preset_file
from thermobench.drivers.links.claims import claim
from thermobench.drivers.links.connection import Connection
from thermobench.drivers.links.line import DEFAULT_TIMEOUT
from thermobench.drivers.links.serial_settings import SerialSettings
from thermobench.drivers.links.transport import Link, open_link, uses_visa
from thermobench.drivers.links.wire_log import WireLog
from thermobench.drivers.sim.bench import SimulatedBench
from thermobench.drivers.sim.cable import Cable
from thermobench.drivers.sim.direct_link import DirectLink
from thermobench.drivers.sim.rigs.catalogue import read_truth
from thermobench.drivers.sim.rigs.rig import Truth
from thermobench.drivers.sim.rigs.specimen import state_thickness
from thermobench.drivers.sim.server import SocketServer
from thermobench.drivers.transcripts import transcribed_driver


class DriverFactory:
    def capabilities(self, config: BenchConfig) -> dict[str, Capabilities]:
        found = {}
        for name, instrument in config.instrument.items():
            if instrument.preset is not None and instrument.model != GENERIC:
                raise InputError(f'instrument.{name}.preset: this key and model = "{GENERIC}" go together; give both')
            if not preset_file(instrument.model) and (instrument.model == GENERIC) != (instrument.protocol is not None):
                raise InputError(
                    f'instrument.{name}.protocol: this table and model = "{GENERIC}" go together; give both, '
                    "or name a file of it as `preset`"
                )
            with at(f"instrument.{name}.model"):
                found[name] = capabilities(instrument.model, instrument.protocol)
        return found

    def preset_file(self, model: str) -> Path | None:
        return preset_file(model)

    def check_addresses(self, config: BenchConfig) -> None:
        check_addresses(config)

    def has_line_settings(self, instrument: Instrument) -> bool:
        is_fixed = instrument.simulated or instrument.prologix or instrument.address.startswith("socket://")
        return not is_fixed and not uses_visa(instrument.address)

    def read_truth(self, table: object) -> Section:
        return read_truth(table)

    def apply_truth(self, truth: Section, study: dict[str, Any]) -> bool:
        assert isinstance(truth, Truth)
        if not truth.thickness_mm:
            return False
        with at("study.specimen.thickness"):
            state_thickness(study, truth.thickness_mm)
        return True

    @contextmanager
    def instruments(self, config: BenchConfig, truth: Section, writer: RunWriter, state: Path) -> Iterator[Instruments]:
        assert isinstance(truth, Truth)
        clock, drivers = writer.clock, {}
        simulation = SimulatedBench(truth, config, clock, state) if config.simulated else None
        with ExitStack() as stack:
            for name in dict.fromkeys(output.instrument for output in config.output.values()):
                if not config.instrument[name].simulated:
                    stack.enter_context(claim(name, place_of(config.instrument[name])))
            for name, instrument in config.instrument.items():
                connection, link = connection_of(instrument), None
                if instrument.wire_log:
                    log = stack.enter_context(closing(WireLog(state.with_name(f"wire-{name}.log"), clock)))
                    connection = replace(connection, log=log)
                if simulation and instrument.simulated:
                    connection, link = _to_simulator(connection, simulation.faults.cables[name], clock, stack)
                if instrument.transcript:
                    log = stack.enter_context(closing(WireLog(transcript_path(state, name), clock, largest=0)))
                    drivers[name] = transcribed_driver(instrument, connection, clock, link, log)
                else:
                    drivers[name] = make_driver(instrument.model, connection, clock, link)
            if simulation:
                simulation.faults.tell = partial(writer.add_diary, "simulator")
                stack.callback(simulation.save)
                stack.callback(simulation.faults.clear)
            yield Instruments(drivers, simulation)


def connection_of(instrument: Instrument) -> Connection:
    settings = instrument.model_dump(exclude={"model", "accuracy", "wire_log", "transcript", "preset", "protocol"})
    settings.update(cards=tuple(instrument.cards), protocol=instrument.protocol)
    connection = Connection(**settings)
    if instrument.simulated:
        return replace(connection, prologix=None, serial_number=None)  # these are the real instrument's
    return connection


def _to_simulator(
    connection: Connection, cable: Cable, clock: Clock, stack: ExitStack
) -> tuple[Connection, Callable[[], Link]]:
    if is_virtual(clock):
        return connection, partial(cable.open, partial(DirectLink, cable))
    port = stack.enter_context(SocketServer(cable)).port
    # A meter goes through pyvisa and the rest through pyserial, as on a usual bench.
    address = f"TCPIP::127.0.0.1::{port}::SOCKET" if connection.cards else f"socket://127.0.0.1:{port}"
    opener = partial(open_link, address, SerialSettings(9600), connection.timeout or DEFAULT_TIMEOUT)
    return replace(connection, address=address), partial(cable.open, opener)


FACTORY: InstrumentFactory = DriverFactory()
