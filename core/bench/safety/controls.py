"""The one way to the outputs, for operators, plans and loops alike: limits, the interlock's latch, and all-off.

The recorder's thread, the scan loop's and an all-off's own all come here, under one lock.
"""

import math
import threading
import time
from collections.abc import Mapping, Sequence
from concurrent.futures import Future
from functools import partial

from thermobench.core.bench.control.laws import Situation
from thermobench.core.bench.control.loop import ClosedLoop
from thermobench.core.bench.control.output import Output
from thermobench.core.bench.instrument_thread import InstrumentThread
from thermobench.core.bench.run_writer import RunWriter
from thermobench.core.bench.safety.interlocks import Interlocks
from thermobench.core.config.bench import BenchConfig
from thermobench.core.errors import BenchError
from thermobench.core.numbers import with_unit
from thermobench.core.quality import FRESH
from thermobench.core.store.live import LoopView, OutputView
from thermobench.core.store.rows import RECORDER


def answered(text: str) -> Future[str]:
    future: Future[str] = Future()
    future.set_result(text)
    return future


class Controls:
    def __init__(
        self, config: BenchConfig, instruments: Mapping[str, InstrumentThread], writer: RunWriter, trip_advice: str
    ) -> None:
        self._config, self._writer, self._trip_advice = config, writer, trip_advice
        self.outputs = {
            name: Output(name, config, instruments[output.instrument], writer) for name, output in config.output.items()
        }
        self.interlocks = Interlocks(config, list(self.outputs.values()))
        self.tripped: str | None = None
        self.last_off = -math.inf  # by the host's monotonic clock; whatever was asked for before it is void
        self._closed: dict[str, ClosedLoop] = {}
        self._column = {name: i for i, name in enumerate(config.channel)}
        self._lock = threading.RLock()  # all-off comes on another thread

    def set(self, name: str, text: str, operator: str, asked: float) -> Future[str]:
        """Set an output, or give a loop its target. "off" switches off, and "hold" opens a loop where it stands."""
        value = self._config.set_point(name, text)
        output = self.outputs[self._config.loop[name].output if name in self._config.loop else name]
        with self._lock:
            if asked < self.last_off:
                raise BenchError(f"{name} was not set, because everything was switched off meanwhile")
            if value == "hold":
                if not self._open_loop(output):
                    return answered(f"{output.name} is under manual control already.")
                value = output.value
            wanted = (
                None if value == "off" or (value == 0 and output.settings.is_heater and name in self.outputs) else value
            )
            assert not isinstance(wanted, str)
            if wanted is not None:
                self._require_allowed(output, None if name in self._config.loop else wanted)
            self._open_loop(output, but=name)
            if name in self._config.loop and wanted is not None:
                return self._close_loop(name, wanted, operator)
            self._closed.pop(name, None)
            return output.drive(wanted, lambda: self._record(output, operator), urgent=True)

    def _require_allowed(self, output: Output, value: float | None) -> None:
        if not output.settings.is_heater:
            return
        if self.tripped:
            raise BenchError(f"the interlock has tripped ({self.tripped}); mend that, then `thermobench reset`")
        if self.interlocks.danger:
            raise BenchError(f"{output.name} stays off: {self.interlocks.danger}")
        if self.interlocks.on_front and value is not None and value > output.settings.safe_high:
            most = with_unit(f"{output.settings.safe_high:g}", output.settings.unit)
            raise BenchError(
                f"nothing guards {output.name} while the meter is on this input, so it takes at most {most}"
            )

    def _record(self, output: Output, operator: str) -> str:
        output.record(operator)
        text = f"Set {output.shown()}, read back."
        self._writer.add_diary("set", text, operator)
        return text

    def _open_loop(self, output: Output, but: str = "") -> bool:
        names = [name for name in self._closed if self._closed[name].output is output and name != but]
        for name in names:
            del self._closed[name]
        return bool(names)

    def _close_loop(self, name: str, target: float, operator: str) -> Future[str]:
        loop = self._config.loop[name]
        output = self.outputs[loop.output]
        before, self._closed[name] = (
            self._closed.get(name),
            ClosedLoop(self._config, name, target, output, self._writer),
        )
        if before and output.settings.is_heater:
            self._closed[name].law = before.law  # it keeps what it has learnt of the load
        shown = with_unit(f"{target:g}", self._config.channel[loop.channel].shown_unit)
        text = f"Loop {name} holds {loop.channel} at {shown} with {loop.output}."
        self._writer.add_set_point(name, target, "loop", operator)
        self._writer.add_diary("set", text, operator)
        if output.settings.is_heater or (output.state and output.state.on):
            return answered(text)
        return output.drive(target, lambda: text, urgent=True)  # a bath that stands still starts from the target

    def restore(self, outputs: Mapping[str, OutputView], loops: Mapping[str, LoopView]) -> list[Future[str]]:
        """Heat again as before a restart, as far as today's limits allow."""
        with self._lock:
            if self.tripped or self.interlocks.danger or self.last_off > -math.inf:
                return []
            for name in loops.keys() & self._config.loop.keys():
                output = self.outputs[self._config.loop[name].output]
                self._closed[name] = ClosedLoop(self._config, name, loops[name].target, output, self._writer)
                self._closed[name].law.load = loops[name].load
            was_on = {name: view.set_point for name, view in outputs.items() if view.on}
            return [
                output.drive(was_on.get(name))
                for name, output in self.outputs.items()
                if name in was_on or output.settings.is_heater
            ]

    def make_safe(self) -> list[Future[str]]:
        """From any thread. Heaters go first."""
        with self._lock:
            self.last_off = time.monotonic()
            self._closed.clear()
            ordered = sorted(self.outputs.values(), key=lambda output: not output.settings.is_heater)
            return [output.make_safe() for output in ordered]

    def reset(self, operator: str) -> str:
        if not self.tripped:
            return "No interlock has tripped."
        if self.interlocks.danger:
            raise BenchError(f"the interlock stays tripped: {self.interlocks.danger}")
        self.tripped = None
        self._writer.add_diary("safety", "Interlock reset; the heaters stay off until they are set.", operator)
        return "Interlock reset; the heaters stay off until they are set."

    def review(self, t: float, values: Sequence[float], quality: Sequence[int]) -> None:
        """After each scan: the interlocks first, then the loops."""
        with self._lock:
            heating = [c.settings.channel for c in self._closed.values() if c.output.settings.is_heater]
            reason = self.interlocks.review(t, values, quality, heating)
            if reason and not self.tripped:
                if self._trip_advice and not any(output.heating for output in self.outputs.values()):
                    reason += f"; {self._trip_advice}"
                self.tripped = reason
                self.make_safe()
                self._writer.add_diary(
                    "interlock", f"Interlock tripped: {reason}. Heaters off, baths to their safe state."
                )
            elif reason and any(output.heating for output in self.outputs.values()):
                self.make_safe()  # someone switched a heater on at the panel
            for output in self.outputs.values():
                if self.interlocks.on_front and output.heating and output.value > output.settings.safe_high + 1e-3:
                    output.drive(output.settings.safe_high, partial(self._cap, output), urgent=True)
            self._work_loops(t, values, quality)

    def _work_loops(self, t: float, values: Sequence[float], quality: Sequence[int]) -> None:
        powers = {name: output.settings.power(output.value) for name, output in self.outputs.items()}
        coming = dict(powers)
        busy = any(closed.output.settings.is_heater and not closed.law.arrived for closed in self._closed.values())
        # Leaders first, so that a follower knows what they are about to do.
        for closed in sorted(self._closed.values(), key=lambda each: each.settings.follows is not None):
            column, leader = self._column[closed.settings.channel], closed.settings.follows or ""
            if quality[column] != FRESH or (self.interlocks.on_front and closed.output.settings.is_heater):
                closed.freeze()
                continue
            situation = Situation(
                t,
                float(values[column]),
                closed.target,
                closed.output.value,
                powers.get(leader, 0.0),
                coming.get(leader, 0.0),
                busy,
            )
            coming[closed.output.name] = closed.output.settings.power(closed.step(situation))

    def _cap(self, output: Output) -> str:
        output.record(RECORDER)
        self._writer.add_diary(
            "safety", f"Nothing guards the heaters on this input, so down to its safe power: {output.shown()}."
        )
        return ""

    @property
    def unreachable(self) -> str | None:
        return next((closed.note for closed in list(self._closed.values()) if closed.unreachable), None)

    @property
    def arrived(self) -> bool:
        return all(closed.law.arrived for closed in list(self._closed.values()))

    def views(self) -> tuple[dict[str, OutputView], dict[str, LoopView]]:
        with self._lock:
            driving = {self._config.loop[name].output: name for name in self._closed}
            loops = {name: closed.view() for name, closed in self._closed.items()}
            return {name: output.view(driving.get(name)) for name, output in self.outputs.items()}, loops
