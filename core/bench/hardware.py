"""A bench's instruments and outputs, put together. It needs no run file, so all-off works without one."""

from collections.abc import Callable, Collection, Mapping
from concurrent.futures import Executor, ThreadPoolExecutor

from thermobench.core.bench.clock import is_virtual
from thermobench.core.bench.control.output import Output
from thermobench.core.bench.hooks import ScanHooks
from thermobench.core.bench.instrument_thread import InstrumentThread
from thermobench.core.bench.interfaces import Instrument
from thermobench.core.bench.run_writer import RunWriter
from thermobench.core.bench.safety.controls import Controls
from thermobench.core.bench.safety.gate import Gate
from thermobench.core.bench.scan.acquisition import Acquisition
from thermobench.core.config.bench import BenchConfig
from thermobench.core.config.capabilities import Capabilities
from thermobench.core.store.gate_record import GateFile

MakeThread = Callable[[str], Executor | None]


class Hardware:
    """`make_thread` gives each instrument's thread. A test's own lets it choose the order in which things happen."""

    def __init__(
        self,
        config: BenchConfig,
        drivers: Mapping[str, Instrument],
        can: Mapping[str, Capabilities],
        writer: RunWriter,
        gate_file: GateFile,
        hooks: ScanHooks,
        make_thread: MakeThread | None = None,
    ) -> None:
        def own_thread(name: str) -> Executor | None:
            return None if is_virtual(writer.clock) else ThreadPoolExecutor(1, name)

        self.writer = writer
        self.instruments = {
            name: InstrumentThread(name, driver, writer, (make_thread or own_thread)(name))
            for name, driver in drivers.items()
        }
        outputs = {
            name: Output(name, config, self.instruments[output.instrument], writer)
            for name, output in config.output.items()
        }
        self.gate = Gate(outputs, writer, gate_file)
        self.controls = Controls(config, self.gate, writer, hooks.trip_advice)
        self.acquisition = Acquisition(config, self.instruments, can, self.gate, writer, hooks.fast_scanning)

    @property
    def faults(self) -> dict[str, str]:
        """By instrument."""
        return {name: instrument.fault for name, instrument in self.instruments.items() if instrument.fault}

    @property
    def identities(self) -> dict[str, str]:
        return {name: instrument.identity for name, instrument in self.instruments.items()}

    def connect(self, make_safe: Collection[str]) -> list[str]:
        """Make these outputs safe, and reach every instrument. Returns what went wrong."""
        made_safe = self.gate.make_safe_quietly(make_safe)
        served = {self.gate.outputs[name].instrument for name in make_safe}
        others = [each.submit(lambda: None, urgent=True) for each in self.instruments.values() if each not in served]
        errors = [str(error) for future in others if (error := future.exception())]
        made_safe.exception()
        return list(dict.fromkeys([*errors, *self.gate.unconfirmed.values()]))

    def close(self) -> None:
        for instrument in self.instruments.values():
            instrument.close()
