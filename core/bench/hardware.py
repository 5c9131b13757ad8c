"""A bench's instruments and outputs, put together. It needs no run file, so all-off works without one."""

import threading
from collections.abc import Mapping
from concurrent.futures import Future

from thermobench.core.bench.clock import is_virtual
from thermobench.core.bench.hooks import ScanHooks
from thermobench.core.bench.instrument_thread import InstrumentThread
from thermobench.core.bench.interfaces import Instrument
from thermobench.core.bench.run_writer import RunWriter
from thermobench.core.bench.safety.controls import Controls
from thermobench.core.bench.scan.acquisition import Acquisition
from thermobench.core.config.bench import BenchConfig
from thermobench.core.config.capabilities import Capabilities
from thermobench.core.errors import BenchError
from thermobench.core.store.rows import RECORDER


class Hardware:
    def __init__(
        self,
        config: BenchConfig,
        drivers: Mapping[str, Instrument],
        can: Mapping[str, Capabilities],
        writer: RunWriter,
        hooks: ScanHooks,
    ) -> None:
        self.writer = writer
        threaded = not is_virtual(writer.clock)
        self.instruments = {
            name: InstrumentThread(name, driver, self.writer, threaded) for name, driver in drivers.items()
        }
        self.controls = Controls(config, self.instruments, self.writer, hooks.trip_advice)
        outputs = list(self.controls.outputs.values())
        self.acquisition = Acquisition(config, self.instruments, can, outputs, self.writer, hooks.fast_scanning)

    @property
    def faults(self) -> dict[str, str]:
        """By instrument."""
        return {name: instrument.fault for name, instrument in self.instruments.items() if instrument.fault}

    def connect(self, keep_heating: bool = False) -> list[str]:
        """Reach every instrument, write its limits and switch its heaters off. Returns what went wrong."""
        futures = [instrument.submit(lambda: None, urgent=True) for instrument in self.instruments.values()]
        errors = [future.exception() for future in futures] + self.heaters_off(only_unreached=keep_heating)
        return list(dict.fromkeys(str(error) for error in errors if error))

    def heaters_off(self, only_unreached: bool = False) -> list[BaseException | None]:
        """A supply that does not answer is not waited for; its heaters go off when it does."""
        heaters = [output for output in self.controls.outputs.values() if output.settings.is_heater]
        chosen = {
            output: output.instrument.connected
            for output in heaters
            if not (only_unreached and output.instrument.connected)
        }
        offs = {output.make_safe(record=False): reachable for output, reachable in chosen.items()}
        return [future.exception() for future, reachable in offs.items() if reachable]

    def all_off(self, heading: str, operator: str = RECORDER) -> Future[str]:
        """From any thread. The answer comes when every output has been read back, or has failed."""
        futures, outcome, lock = self.controls.make_safe(), Future[str](), threading.Lock()

        def conclude(_: object = None) -> None:
            if not all(future.done() for future in futures) or not lock.acquire(blocking=False):
                return
            errors = list(dict.fromkeys(str(error) for future in futures if (error := future.exception())))
            done = ", ".join(future.result() for future in futures if not future.exception())
            if errors:
                text = f"{heading}, but NOT ALL IS SAFE; SWITCH IT OFF BY HAND. {' '.join(errors)}"
                self.writer.add_diary("fault", text, operator)
                outcome.set_exception(BenchError(text))
            else:
                text = f"{heading}: {done}." if done else f"{heading}."
                self.writer.add_diary("safety", text, operator)
                outcome.set_result(text)

        for future in futures:
            future.add_done_callback(conclude)
        conclude()
        return outcome

    def close(self) -> None:
        for instrument in self.instruments.values():
            instrument.close()
