"""The outputs of a supply or a bath that its `protocol` table describes."""

import math
from collections.abc import Callable
from functools import partial

from thermobench.core.bench.clock import Clock
from thermobench.core.bench.interfaces import Limits, OutputState
from thermobench.core.config.text_output import Fault, Limit, Setting, Switch
from thermobench.core.config.text_patterns import VALUE, fits, for_terminal
from thermobench.core.config.text_protocol import TextProtocol
from thermobench.core.quality import OVERLOAD_READING
from thermobench.drivers.instruments.described_readout import DescribedReadout
from thermobench.drivers.instruments.set_points import take_back
from thermobench.drivers.links.connection import Connection
from thermobench.drivers.links.transport import Link

_ROOM = 20.0  # °C, for a watchdog where the safe state is "stop"
_NEARLY = 0.05  # of a last digit, which a value that was read back may have lost on its way through watts


class DescribedSource(DescribedReadout):
    def __init__(
        self, connection: Connection, protocol: TextProtocol, clock: Clock, link: Callable[[], Link] | None
    ) -> None:
        super().__init__(connection, protocol, clock, link)
        assert protocol.output is not None
        self._output = protocol.output
        self._limits: dict[int, Limits] = {}
        self._protected: set[int] = set()  # the terminals whose limits have been read back
        self._was_on: set[int] = set()
        self._events: dict[int, dict[int, str]] = {}  # by terminal and fault: replies that it gives only once

    def connect(self) -> str:
        self._protected.clear()
        return super().connect()

    def limit(self, terminal: int, limits: Limits) -> None:
        """They are written before the next set point: one that it refused now would keep it from being switched off."""
        self._check(terminal)
        self._limits[terminal] = limits
        self._protected.discard(terminal)

    def adjust(self, terminal: int, value: float) -> OutputState:
        output, (low, high) = self._output, self._span(terminal)
        if not low <= value <= high:
            raise self._line.refusal(f"cannot be set to {self._shown(value)}, only {low:g} to {self._shown(high)}")
        is_safe = value == (0.0 if output.unit == "V" else self._safe_point(terminal))
        before = self.state(terminal)  # which also shows that its unit is the right one
        if not is_safe and terminal not in self._protected:
            self._protect(terminal)
        if output.unit == "V":  # down, so that no step of the supply passes a safe power
            value = math.floor(value * 10**output.decimals + _NEARLY) / 10**output.decimals
        problem = self._write(output, terminal, value)
        state = self.state(terminal)
        if state.on and not before.on:
            self.switch_off(terminal)
            raise self._line.refusal("came on when only its set point was written, and was switched off again")
        if problem:
            restore = partial(self._restore, terminal, before.set_point)
            raise take_back(self._line, problem, None if is_safe else self._shown(before.set_point), restore)
        return state

    def drive(self, terminal: int, value: float) -> OutputState:
        self._protected.discard(terminal)  # a power cut goes unnoticed on a serial line, and may erase the limits
        state, objection = self.adjust(terminal, value), None
        if not state.on and not state.alarm and self._output.on:
            if terminal not in self._protected:
                self._protect(terminal)
            for fault in self._output.fault:
                if fault.clears:
                    self._line.ask(fault.query, terminal)  # or an old event would be blamed
            objection = self._line.command(self._output.on, terminal)
            self._was_on.add(terminal)
            state = self.state(terminal)
        if not state.on:
            why = state.alarm or objection or state.warning or "look at its panel"
            raise self._line.refusal(f"keeps {self._name(terminal)} off: {why}")
        return state

    def switch_off(self, terminal: int) -> OutputState:
        self._check(terminal)
        if self._output.off is None:
            if (safe := self._safe_point(terminal)) is None:
                raise self._line.refusal("has no command that stops it; give its output a set point as `safe`")
            return self.adjust(terminal, safe)
        # Nothing is asked first, and no objection ends the list: only the read-back counts.
        objections = [self._line.tell(for_terminal(command, terminal)) for command in self._output.off]
        self._line.drain(0.0)
        self._was_on.discard(terminal)
        self._events.pop(terminal, None)
        if self._is_on(terminal) or (state := self.state(terminal)).on:
            why = next(filter(None, objections), "switch it off on its panel")
            raise self._line.refusal(f"keeps {self._name(terminal)} on: {why}")
        return state

    def state(self, terminal: int) -> OutputState:
        self._check(terminal)
        set_point, on = self._read_back(self._output, terminal), self._is_on(terminal)
        self._line.check_requirements()
        self._line.note_all_fits()
        self._note_events(terminal, on)
        alarms, warnings = list[str](), list[str]()
        for number, fault in enumerate(self._output.fault):
            if fault.only == ("off" if on else "on"):
                continue
            if fault.clears:
                reply = self._events.get(terminal, {}).get(number, "")
            else:
                shows = partial(self._shows, fault, terminal)
                reply = self._line.ask_settled(fault.query, terminal, shows, f"fault {number}")
            if reply:
                query = for_terminal(fault.query[-1], terminal)
                (alarms if fault.alarm else warnings).append(
                    f"{fault.alarm or fault.warning} ({query}: {reply[:40]!a})"
                )
        return OutputState(set_point, on, ", ".join(alarms) or None, ", ".join(warnings) or None)

    def _note_events(self, terminal: int, on: bool) -> None:
        """Why it went off by itself. That is remembered until it is switched off or on."""
        if on:
            self._was_on.add(terminal)
            self._events.pop(terminal, None)
        elif terminal in self._was_on:
            self._was_on.remove(terminal)
            self._events[terminal] = {
                number: self._shows(fault, terminal, self._line.ask(fault.query, terminal)[0])
                for number, fault in enumerate(self._output.fault)
                if fault.clears
            }

    def watchdog_time(self, terminal: int) -> float | None:
        return self._output.watchdog.time if self._output.watchdog else None

    def arm(self, terminal: int) -> None:
        if watchdog := self._output.watchdog:
            if watchdog.safe_point:
                (low, high), safe = self._span(terminal), self._safe_point(terminal)
                fallback = min(max(_ROOM, low), high) if safe is None else safe
                self._keep(watchdog.safe_point, terminal, fallback, "its watchdog's set point")
            self._keep(watchdog, terminal, watchdog.time, "its watchdog")

    def disarm(self, terminal: int) -> None:
        if self._output.watchdog:
            self._keep(self._output.watchdog, terminal, 0.0, "its watchdog")

    def _keep(self, setting: Setting, terminal: int, value: float, what: str) -> None:
        """Written only if it differs, because the instrument may keep it in memory that wears out."""
        if not self._holds(setting, terminal, value) and (problem := self._write(setting, terminal, value)):
            raise self._line.refusal(f"did not take {what}: it {problem}")

    def _protect(self, terminal: int) -> None:
        for name, limit in self._output.limit.items():
            if (value := getattr(self._limits.get(terminal), name, None)) is None:
                continue
            outwards, steps = -1 if name == "low" else 1, 10**limit.decimals
            value = outwards * math.ceil(round((outwards * value + limit.margin) * steps, 6)) / steps
            if problem := self._write(limit, terminal, value if limit.least is None else max(value, limit.least)):
                key = {"low": "min", "high": "max", "current": "current_limit"}[name]
                raise self._line.refusal(
                    f"did not take a limit: it {problem}; give its output a {key} that it can hold"
                )
        self._protected.add(terminal)

    def _restore(self, terminal: int, value: float) -> bool:
        self._write(self._output, terminal, value)
        return self._holds(self._output, terminal, value)

    def _write(self, setting: Setting, terminal: int, value: float) -> str | None:
        """Set and read back. Returns what went wrong. This is the one place where a number enters a command."""
        if not math.isfinite(value):
            return f"cannot be set to {value}"
        value = round(value, setting.decimals) + 0.0  # no "-0.00"
        number = f"{value:.{setting.decimals}f}".replace(".", self._protocol.decimal)
        objection = self._line.command([each.replace(VALUE, number) for each in setting.set], terminal)
        found = self._read_back(setting, terminal)
        if objection or abs(found - value) > setting.allowed_difference:
            sent = next(for_terminal(each, terminal).replace(VALUE, number) for each in setting.set if VALUE in each)
            return f"refused {sent} and reads back {found:g}" + (f" ({objection})" if objection else "")
        return None

    def _holds(self, setting: Setting, terminal: int, value: float) -> bool:
        return abs(self._read_back(setting, terminal) - value) <= setting.allowed_difference

    def _read_back(self, setting: Setting, terminal: int) -> float:
        wanted = setting.read_back

        def meaning(reply: str) -> float | str:
            number = self._line.number_in(reply, wanted, terminal)
            return reply if number is None or abs(number) >= OVERLOAD_READING else number

        found = self._line.ask_settled(wanted.query, terminal, meaning, f"{wanted.field} {wanted.pattern}")
        if isinstance(found, str):
            query, pattern = (for_terminal(each, terminal) for each in (wanted.query[-1], wanted.pattern))
            problem = f"answered {query} with {found[:80]!a}, which has no {pattern!a}"
            if setting is self._output:
                raise self._line.misfit(problem, "check the unit on its panel, and protocol.output.read_back")
            is_limit = isinstance(setting, Limit)
            mend = "check protocol.output.limit" if is_limit else "if it has none, add protocol.output.watchdog = false"
            raise self._line.refusal(f"{problem} for {'a limit' if is_limit else 'its watchdog'}; {mend}")
        return found

    def _is_on(self, terminal: int) -> bool:
        if (switch := self._output.state) is None:
            return True  # it holds its set point for as long as it has mains
        found = self._line.ask_settled(switch.query, terminal, partial(_position, switch, terminal), "state")
        if isinstance(found, str):
            problem = f"answered {for_terminal(switch.query[-1], terminal)} with {found[:80]!a}, neither on nor off"
            raise self._line.misfit(problem, "check the cable, and protocol.output.state")
        return found

    def _shows(self, fault: Fault, terminal: int, reply: str) -> str:
        """The reply if it shows the fault. A status that should be a number and is none does."""
        if fault.bits:
            digits = reply.removeprefix("+")
            is_number = digits.isascii() and digits.isdigit() and len(digits) <= 10
            is_raised = not is_number or any(int(digits) >> bit & 1 for bit in fault.bits)
        else:
            is_raised = fits(reply, fault.when, terminal) if fault.when else not fits(reply, fault.ok or (), terminal)
        return reply if is_raised else ""

    def _span(self, terminal: int) -> tuple[float, float]:
        self._check(terminal)
        own = self._output
        limits = self._limits.get(terminal, Limits(own.min, own.max))
        return max(limits.low, own.min), min(limits.high, own.max)

    def _safe_point(self, terminal: int) -> float | None:
        return self._limits[terminal].safe if terminal in self._limits else None

    def _shown(self, value: float) -> str:
        return f"{value:g} {self._output.unit}"

    def _name(self, terminal: int) -> str:
        return f"output {terminal}" if self._output.terminals > 1 else "its output"

    def _check(self, terminal: int) -> None:
        if not 1 <= terminal <= self._output.terminals:
            raise self._line.refusal(f"has no output {terminal}")


def _position(switch: Switch, terminal: int, reply: str) -> bool | str:
    """Whether it is on, or the reply if that does not tell."""
    on, off = fits(reply, switch.on, terminal), fits(reply, switch.off, terminal)
    return reply if on == off else on
