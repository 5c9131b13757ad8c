"""The replies that a `protocol` table describes, made by filling in its patterns."""

from collections import deque
from collections.abc import Callable, Iterable, Sequence

from thermobench.core.config.text_patterns import VALUE, NumberQuery, example, for_terminal, number_pattern
from thermobench.core.config.text_protocol import Reading, TextProtocol
from thermobench.drivers.instruments.described_line import TERMINATORS

_REMEMBERED = 100


class DescribedReplies:
    """`measure` gives a quantity's value, by its name and its description."""

    def __init__(self, protocol: TextProtocol, measure: Callable[[str, Reading], float]) -> None:
        self._protocol, self._measure = protocol, measure
        self._heard: deque[str] = deque(maxlen=_REMEMBERED)

    def hear(self, command: str) -> None:
        self._heard.append(command)

    def forget(self) -> None:
        self._heard.clear()

    def just_heard(self, commands: Sequence[str], terminal: int = 1) -> bool:
        wanted = [for_terminal(each, terminal).strip() for each in commands]
        return self._heard[-1] == wanted[-1] and self._last_commands(len(wanted)) == wanted

    def number_heard(self, commands: Sequence[str], terminal: int) -> float | None:
        """If the command that takes a value has just come, after those that stand before it."""
        *before, last = commands[: 1 + next(i for i, each in enumerate(commands) if VALUE in each)]
        *heard_before, heard = self._last_commands(len(before) + 1) or [""]
        found = number_pattern(for_terminal(last, terminal), self._protocol.decimal, ()).fullmatch(heard)
        if not found or heard_before != [for_terminal(each, terminal).strip() for each in before]:
            return None
        return float(found["number"].replace(",", "."))

    def _last_commands(self, count: int) -> list[str]:
        """Without the queries for errors that come between them."""
        errors = self._protocol.errors.query if self._protocol.errors else []
        *earlier, last = self._heard
        return [*(each for each in earlier if each not in errors), last][-count:]

    def reply(self, numbers: Iterable[tuple[NumberQuery, float, int]] = ()) -> str | None:
        """To the last command, if it is a query. `numbers` are settings that it asks for, with their terminals."""
        protocol = self._protocol
        if protocol.identity and self.just_heard([protocol.identity.query]):
            return f"{protocol.identity.contains[0]} SIMULATED"
        for check in (*protocol.require, *filter(None, [protocol.errors])):
            if self.just_heard(check.query):
                return example(check.ok[0])
        readings = [
            (each, self._measure(name, each), 1)
            for name, each in protocol.quantity.items()
            if self.just_heard(each.query)
        ]
        if not (asked := [*readings, *numbers]):
            return None
        # Patterns that share a line stand in it by their ends: one that begins with * cannot come first.
        asked.sort(
            key=lambda each: (each[0].pattern.strip().startswith("*"), not each[0].pattern.strip().endswith("*"))
        )
        lines = list(dict.fromkeys(self._fill(*each) for each in asked if not each[0].field))
        if fields := {each[0].field: self._fill(*each) for each in asked if each[0].field}:
            lines.append(protocol.separator.join(fields.get(place, "0") for place in range(1, max(fields) + 1)))
        count = protocol.lines if readings else 1
        if len(lines) > count:
            lines = [" ".join(lines)]
        lines[0] = self._marked_new(lines[0], [each[0] for each in readings])
        return TERMINATORS[protocol.terminator].decode().join([*lines, *["-"] * (count - len(lines))])

    def _marked_new(self, line: str, readings: Sequence[Reading]) -> str:
        """Where the mark stands at the start or the end, in a place that the patterns leave open."""
        mark = next((each.new[0] for each in readings if each.new), "")
        start, end = mark.partition("*")[0], mark.rpartition("*")[2]
        if any(each.field for each in readings):
            between = self._protocol.separator
            fields, first, last = line.split(between), start.split(between)[:-1], end.split(between)[1:]
            return between.join([*first, *fields[len(first) :], *last])
        line = line.strip()
        kept = next(start[:i] for i in range(len(start) + 1) if line.startswith(start[i:]))
        return kept + line + ("" if line.endswith(end) else end)

    def _fill(self, wanted: NumberQuery, value: float, terminal: int) -> str:
        number = f"{value:#.8g}".replace(".", self._protocol.decimal)
        return for_terminal(wanted.pattern, terminal).replace("*", " ").replace(VALUE, number)
