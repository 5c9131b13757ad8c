"""What operators, plans and loops ask of the outputs, and the review of each scan. Every write goes to the gate.

The recorder's thread makes requests, and the scan loop's reviews and ticks. One lock guards the loops; it is taken
before the gate's, and the gate never asks for it.
"""

import threading
from collections.abc import Mapping, Sequence
from concurrent.futures import Future
from dataclasses import dataclass, replace
from functools import partial

from thermobench.core.bench.clock import is_virtual
from thermobench.core.bench.control.laws import Situation
from thermobench.core.bench.control.loop import ClosedLoop
from thermobench.core.bench.control.output import Output
from thermobench.core.bench.futures import finished, then
from thermobench.core.bench.run_writer import RunWriter
from thermobench.core.bench.safety.gate import Gate
from thermobench.core.bench.safety.interlocks import Interlocks
from thermobench.core.bench.safety.plausibility import HeaterWatch, Scan
from thermobench.core.config.bench import BenchConfig
from thermobench.core.errors import BenchError
from thermobench.core.numbers import duration, with_unit
from thermobench.core.store.gate_record import GateState, Setting
from thermobench.core.store.live import UNCONFIRMED_OUTPUT, LoopView, OutputView
from thermobench.core.store.rows import PLAN, RECORDER

STEPS = {"V": 0.0005, "W": 1e-5, "°C": 0.005}  # a smaller change would not reach the output
_AS_SET = {"V": 0.05, "W": 0.05, "°C": 1.0}  # however the instrument rounds
BUSY_HOST = 2.0  # real seconds by which a scan may be late


@dataclass
class _Hold:
    """A loop's or a test's hold on an output. It ends when the gate makes that output safe."""

    closings: int
    loop: ClosedLoop | None = None
    value: float = 0.0  # to go back to after a test of its sensor
    sent: Future[None] | None = None

    @property
    def is_idle(self) -> bool:
        """No write is on its way."""
        return self.sent is None or self.sent.done()


class Controls:
    def __init__(self, config: BenchConfig, gate: Gate, writer: RunWriter, trip_advice: str) -> None:
        self._config, self.gate, self._writer, self._trip_advice = config, gate, writer, trip_advice
        self.outputs = gate.outputs
        self.interlocks = Interlocks(config, list(self.outputs.values()))
        heaters = [each for each in self.outputs.values() if config.has_plausibility_checks(each.name)]
        self._watches = {output.name: HeaterWatch(config, output) for output in heaters}
        self._holds: dict[str, _Hold] = {}  # by output
        self._column = {name: i for i, name in enumerate(config.channel)}
        self._reviewed_at: float | None = None
        self._unconfirmed_since: float | None = None
        self._lock = threading.RLock()

    def _loops(self) -> list[ClosedLoop]:
        with self._lock:
            self._holds = {
                name: hold for name, hold in self._holds.items() if hold.closings == self.gate.closings[name]
            }
            return [hold.loop for hold in self._holds.values() if hold.loop]

    def _controlled(self) -> list[str]:
        return [loop.settings.channel for loop in self._loops() if loop.output.settings.is_heater]

    def set(self, name: str, text: str, operator: str, asked: float, seconds: float | None = None) -> Future[str]:
        """Set an output, or give a loop its target. "off" switches off, and "hold" opens a loop where it stands.

        `asked` is when, by the host's monotonic clock. With `seconds`, it must be set anew within that time.
        """
        value, output = self._config.set_point(name, text), self.outputs[self._config.output_of(name)]
        is_loop = name in self._config.loop
        with self._lock:
            loop = next((each for each in self._loops() if each.output is output), None)
            if value == "hold":
                if loop is None:
                    return finished(f"{output.name} is under manual control already.")
                value, is_loop = output.value, False
            if value == "off" or (value == 0 and output.settings.is_heater and not is_loop):
                return self.gate.switch_off(output.name, operator)
            assert not isinstance(value, str)
            if not is_loop and value == output.settings.safe_point and self.gate.state != GateState.RUNNING:
                return self.gate.make_safe([output.name], operator)
            self.gate.require_running(name, asked)
            self._require_guarded(output, None if is_loop else value)
            closings = self.gate.closings[output.name]
            if seconds is None and operator != PLAN:  # the plan is still to end it, and so is the gate
                seconds = self.gate.time_left(output.name)
            if is_loop:
                answer = self._close_loop(name, value, loop, operator, asked, seconds)
            else:
                self._release(output)
                sent = self.gate.set(output.name, Setting(value), asked, seconds=seconds)
                answer = then(sent, lambda _: self._record(output, operator))
        if loop and output.settings.is_heater:
            answer.add_done_callback(partial(self._switch_off_if_failed, output.name, closings))
        return answer

    def _switch_off_if_failed(self, name: str, closings: int, answer: Future[str]) -> None:
        """The request has opened its loop, so nothing would bring the heater down from what that last gave it."""
        if answer.exception() and closings == self.gate.closings[name]:
            self._writer.add_diary("safety", f"{name} could not be set and its loop is open, so it goes off.")
            self.gate.make_safe([name], RECORDER)

    def _release(self, output: Output) -> None:
        self._holds.pop(output.name, None)
        if (watch := self._watches.get(output.name)) and watch.is_testing:
            watch.forget()

    def _require_guarded(self, output: Output, value: float | None) -> None:
        if danger := self.interlocks.danger:
            raise BenchError(f"{output.name} was not set: {danger}")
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

    def _close_loop(
        self, name: str, target: float, before: ClosedLoop | None, operator: str, asked: float, seconds: float | None
    ) -> Future[str]:
        """The request switches the output on; the loop itself never does."""
        output = self.outputs[self._config.output_of(name)]
        loop = ClosedLoop(self._config, name, target, output)
        if before and before.name == name and output.settings.is_heater:
            loop.law = before.law  # it keeps what it has learnt of the load
        is_on = bool(output.state and output.state.on)
        start = output.value if is_on or output.settings.is_heater else target  # a bath that stands starts from there
        hold = self._holds[output.name] = _Hold(self.gate.closings[output.name], loop)
        hold.sent = self.gate.set(output.name, Setting(start, name, target), asked, seconds=seconds, keep_value=True)
        shown = with_unit(f"{target:g}", self._config.channel[loop.settings.channel].shown_unit)
        text = f"Loop {name} holds {loop.settings.channel} at {shown} with {output.name}."

        def record(_: None) -> str:
            self._writer.add_set_point(name, target, "loop", operator)
            self._writer.add_diary("set", text, operator)
            return text

        hold.sent.add_done_callback(partial(self._drop_if_failed, hold))
        return then(hold.sent, record)

    def _drop_if_failed(self, hold: _Hold, sent: Future[None]) -> None:
        if sent.exception():
            hold.closings = -1

    def resume(self, settings: Mapping[str, Setting], asked: float, had_mains: bool) -> list[Future[None]]:
        """Set the outputs as before a restart. It raises if the gate, the interlocks or today's limits forbid that.

        If the computer `had_mains` meanwhile, an output that was left on and has changed was changed by a hand.
        """
        now = self._writer.now()
        with self._lock:
            for name, setting in settings.items():
                if had_mains and self.gate.was_left_on(name) and _was_changed(self.outputs[name], setting):
                    self.gate.trip_for(f"{name} was changed on its panel while no recorder ran")
                self.gate.require_running(name, asked)
                self._require_guarded(self.outputs[name], setting.value)
                self._config.set_point(setting.loop or name, repr(setting.target if setting.loop else setting.value))
                if setting.until is not None and setting.until <= now:
                    raise BenchError(f"{name} was set for a time that has run out")
            sent = []
            for name, setting in settings.items():
                seconds = None if setting.until is None else setting.until - now
                sent.append(self.gate.set(name, setting, asked, seconds=seconds))
                if setting.loop:
                    loop = ClosedLoop(self._config, setting.loop, setting.target, self.outputs[name])
                    loop.law.load = setting.load
                    self._holds[name] = _Hold(self.gate.closings[name], loop, sent=sent[-1])
            return sent

    def remember_loops(self) -> None:
        """So that after a restart each loop goes on from where it stands, with what it has learnt."""
        with self._lock:
            for loop in self._loops():
                name, hold = loop.output.name, self._holds[loop.output.name]
                if (before := self.gate.settings.get(name)) and hold.is_idle:
                    setting = replace(before, value=loop.output.value, load=loop.law.load)
                    if setting != before:
                        self.gate.remember(name, setting, hold.closings)

    def leave(self, heading: str) -> Future[str]:
        """For a recorder that ends without its run, which may then be resumed as the outputs stand now."""
        self.remember_loops()
        return self.gate.close(heading, leave=True)

    def reset(self, operator: str) -> str:
        if not self.gate.trip and not self.gate.unconfirmed:
            return "No interlock has tripped."
        if danger := self.interlocks.danger:
            raise BenchError(f"the interlock stays tripped: {danger}")
        text = "Interlock reset; nothing is switched on until it is set."
        if by_hand := self.gate.reset():
            text += f" Taken as off on the operator's word: {', '.join(by_hand)}."
        self._writer.add_diary("safety", text, operator)
        return text

    def review(
        self, t: float, values: Sequence[float], quality: Sequence[int], averaged: Mapping[str, Sequence[str]]
    ) -> None:
        """After every scan, also one that is not kept. `averaged` names the sensors of each mean."""
        with self._lock:
            self._reviewed_at = self._writer.now()
            scan, targets = Scan(t, self._column, values, quality), {each.name: each.target for each in self._loops()}
            reason = self.interlocks.review(t, values, quality, self._controlled())
            for watch in self._watches.values():
                reason = reason or watch.review(scan, targets, averaged)
            if reason:
                self._trip(reason)
            if self.gate.state == GateState.RUNNING:
                for name, watch in self._watches.items():
                    self._follow_test(self.outputs[name], watch.is_testing)
                self._cap_unguarded()

    def _trip(self, reason: str) -> None:
        if self._trip_advice and not any(output.is_live for output in self.outputs.values()):
            reason += f"; {self._trip_advice}"
        self.gate.trip_for(reason)

    def _follow_test(self, output: Output, is_testing: bool) -> None:
        """Hold a heater at zero while its sensor is tested. Afterwards a loop takes it up again by itself."""
        hold = self._holds.get(output.name)
        if is_testing and output.value:
            if hold is None:
                hold = self._holds[output.name] = _Hold(self.gate.closings[output.name], value=output.value)
            if self._adjust(output, hold, 0.0):
                text = f"The heat of {output.name} brings no rise, so it is cut for a moment to test its sensor."
                self._writer.add_diary("safety", text)
                self._writer.changes.append(f"the sensor of {output.name} was tested")
        elif not is_testing and hold and not hold.loop:
            if abs(hold.value - output.value) <= 4 * STEPS[output.settings.unit]:
                del self._holds[output.name]
            elif not self.interlocks.on_front:
                self._adjust(output, hold, hold.value)

    def _adjust(self, output: Output, hold: _Hold, value: float) -> bool:
        """False while the last write is still on its way."""
        if not hold.is_idle:
            return False
        hold.sent = self.gate.adjust(output.name, value, hold.closings)
        return True

    def _cap_unguarded(self) -> None:
        for name, output in self.outputs.items():
            most = output.settings.safe_high
            if self.interlocks.on_front and output.settings.is_heater and output.value > most + 1e-3:
                closings = self.gate.closings[name]
                then(self.gate.cap(name, most, closings), partial(self._record_cap, output, closings))

    def _record_cap(self, output: Output, closings: int, _: None) -> None:
        if before := self.gate.settings.get(output.name):
            self.gate.remember(output.name, replace(before, value=output.value), closings)
        output.record(RECORDER)
        text = f"Nothing guards the heaters on this input, so down to its safe power: {output.shown()}."
        self._writer.add_diary("safety", text)

    def work_loops(self, t: float, values: Sequence[float], quality: Sequence[int]) -> None:
        """After each scan that is kept, and after its review."""
        with self._lock:
            loops, scan = self._loops(), Scan(t, self._column, values, quality)
            powers = {name: output.settings.power(output.value) for name, output in self.outputs.items()}
            coming = dict(powers)
            busy = {loop.output.name for loop in loops if loop.output.settings.is_heater and not loop.law.arrived}
            # Leaders first, so that a follower knows what they are about to do.
            for loop in sorted(loops, key=lambda each: each.settings.follows is not None):
                output, leader, reading = loop.output, loop.settings.follows or "", scan.get(loop.settings.channel)
                hold, watch = self._holds[output.name], self._watches.get(output.name)
                if self.gate.state != GateState.RUNNING:
                    loop.pause("frozen: the gate is shut")
                elif reading is None or (self.interlocks.on_front and output.settings.is_heater):
                    loop.pause("frozen: no fresh reading")
                elif hold.is_idle:
                    of_leader = powers.get(leader, 0.0), coming.get(leader, 0.0)
                    now = Situation(t, reading, loop.target, output.value, *of_leader, bool(busy), leader in busy)
                    if watch and watch.is_testing:
                        loop.law.step(now)  # so that it goes on learning the load
                        loop.pause("cut to test its sensor")
                    elif (demand := loop.step(now)) is not None:
                        coming[output.name] = output.settings.power(demand)
                        if abs(demand - output.value) > STEPS[output.settings.unit]:
                            self._adjust(output, hold, demand)

    @property
    def guard_interval(self) -> float:
        """The longest time from one scan to the next. Those in between the kept ones are only reviewed."""
        period, lost_after = self._config.bench.scan_period, self._config.safety.lost_after
        is_needed = self.interlocks.is_counting or (period > lost_after and self._is_live())
        return min(period, lost_after / 2) if is_needed else period

    def _is_live(self) -> bool:
        return any(output.is_live for output in self.outputs.values()) or bool(self._controlled())

    def tick(self) -> None:
        """By the clock, whatever the scans and the disk do."""
        self.gate.tick()
        clock, now = self._writer.clock, self._writer.now()
        late = 0.0 if is_virtual(clock) else BUSY_HOST * clock.speed
        with self._lock:
            if self._reviewed_at is None or not self._is_live():
                self._reviewed_at = now
            reason = self.interlocks.overdue(now, bool(self._controlled()), late if clock.speed > 1 else 0.0)
            unseen = now - self._reviewed_at
            if unseen > self.guard_interval + self._config.safety.lost_after + late:
                reason = f"no whole scan for {duration(unseen)}"
            if reason := reason or self._unconfirmed_for_long(now):
                self._trip(reason)

    def _unconfirmed_for_long(self, now: float) -> str | None:
        """Meanwhile the other heaters stand at whatever their loops last gave them."""
        names = self.gate.unconfirmed
        if not names or not any(each.is_live for name, each in self.outputs.items() if name not in names):
            self._unconfirmed_since = None
            return None
        self._unconfirmed_since = now if self._unconfirmed_since is None else self._unconfirmed_since
        if now - self._unconfirmed_since < (longest := self._config.safety.lost_after):
            return None
        return f"{next(iter(names))} could not be switched off for {duration(longest)}"

    @property
    def unreachable(self) -> dict[str, str]:
        """The loops that cannot reach their targets, and why."""
        return {loop.name: loop.note for loop in self._loops() if loop.unreachable}

    @property
    def is_too_warm(self) -> bool:
        return any(loop.is_too_warm for loop in self._loops())

    @property
    def arrived(self) -> bool:
        return all(loop.law.arrived for loop in self._loops())

    def views(self) -> tuple[dict[str, OutputView], dict[str, LoopView]]:
        with self._lock:
            loops = self._loops()
            driving = {loop.output.name: loop.name for loop in loops}
            outputs = {name: output.view(driving.get(name)) for name, output in self.outputs.items()}
            for name in self.gate.unconfirmed.keys() & outputs.keys():
                outputs[name] = UNCONFIRMED_OUTPUT
            return outputs, {loop.name: loop.view() for loop in loops}


def _was_changed(output: Output, setting: Setting) -> bool:
    """An instrument that has lost its set point too has lost its mains."""
    if output.state is None:
        return False
    stands = output.settings.from_terminal(output.state.set_point)
    is_as_set = abs(stands - setting.value) < _AS_SET[output.settings.unit]
    if output.state.on:
        return not (is_as_set or setting.loop or stands == 0)  # at zero, its sensor was being tested
    return stands > 0 if setting.loop and output.settings.is_heater else is_as_set
