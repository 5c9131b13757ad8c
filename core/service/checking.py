"""`check`: is the configuration sound, and does every instrument answer?"""

import time
from collections.abc import Iterator
from contextlib import closing

from thermobench.core.bench.clock import HostClock, VirtualClock
from thermobench.core.bench.run_writer import RunWriter
from thermobench.core.errors import BenchError, InputError, InstrumentError
from thermobench.core.methods.bench_hooks import configured_corrections
from thermobench.core.run.calibrations import configured_calibrations
from thermobench.core.service.configuration import LoadedConfig, load_config, procedure_change
from thermobench.core.service.factory import InstrumentFactory
from thermobench.core.service.folder import BenchFolder
from thermobench.core.store.live import read_live
from thermobench.core.store.run_file import RunFile

_RUN_IS_GOING = (
    "A run is going, so these are the instruments as its recorder found them; changes wait for the next start."
)


def check_bench(factory: InstrumentFactory, bench: BenchFolder) -> Iterator[str]:
    """Yields what it finds as it goes. A fault of the configuration is raised at once, a silent instrument last."""
    loaded = load_config(factory, bench.config)
    for name in loaded.procedures:
        try:
            load_config(factory, bench.config, procedure_change(name))
        except InputError as error:
            raise InputError(f"{error} (in procedure '{name}')") from None
    config = loaded.config
    configured_calibrations(config, bench.path)
    configured_corrections(config, bench.path)
    yield f"{bench.config} is valid: {len(config.channel)} channels, {len(config.output)} outputs."
    yield from loaded.warnings
    if run := bench.recorded_run():
        yield _RUN_IS_GOING
        with RunFile(run) as file:
            setup, live = file.setup(), read_live(file)
        document, identities = setup.document, setup.identities
        faults = {name: text.removeprefix(f"{name}: ") for name, text in live.faults.items()} if live else {}
        if (info := bench.recorder()) and info.trouble:
            faults["run file"] = info.trouble
    else:
        document, found = loaded.document, identify(factory, bench, loaded)
        identities = {name: each for name, each in found.items() if isinstance(each, str)}
        faults = {name: str(each) for name, each in found.items() if not isinstance(each, str)}
    for name, identity in identities.items():
        if name not in faults:
            table = document["instrument"][name]
            adapter = f" behind {table['prologix']}" if table.get("prologix") else ""
            yield f"  {name} at {table['address']}{adapter}: {identity}"
    if faults:
        raise BenchError("\n".join(f"instrument.{name}: {fault}" for name, fault in faults.items()))


def identify(factory: InstrumentFactory, bench: BenchFolder, loaded: LoadedConfig) -> dict[str, str | InstrumentError]:
    """Each instrument's identity, or why there is none. Nothing is set or switched."""
    clock = VirtualClock(time.time()) if loaded.config.wholly_simulated else HostClock()  # a simulator needs no pauses
    found: dict[str, str | InstrumentError] = {}
    with (
        bench.held(),
        factory.instruments(loaded.config, loaded.truth, RunWriter(clock), bench.simulator) as instruments,
    ):
        for name, driver in instruments.drivers.items():
            with closing(driver):
                try:
                    found[name] = driver.connect()
                except InstrumentError as error:
                    found[name] = error
    return found
