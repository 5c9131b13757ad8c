"""Alarms: each stays until someone acknowledges it, and can run the user's own command.

All belongs to the recorder's thread, but for that command, which is run on a thread of its own.
"""

from collections.abc import Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from thermobench.core import posix
from thermobench.core.bench.run_writer import RunWriter
from thermobench.core.bench.safety.interlocks import past_limit
from thermobench.core.config.bench import BenchConfig
from thermobench.core.errors import first_few
from thermobench.core.numbers import duration
from thermobench.core.quality import FRESH, HELD, MISSING, OVERLOAD
from thermobench.core.store.live import Alarm, AlarmKind
from thermobench.core.store.scans import Scans

_MOST = 100  # waiting to be acknowledged; the diary has them all
_IN_THE_DIARY = (AlarmKind.INTERLOCK, AlarmKind.QUESTION, AlarmKind.PLAN)  # already, in their own words


def run_alarm_command(config: BenchConfig, folder: Path, kind: AlarmKind, text: str) -> str | None:
    """Run the configured command. The text is its input and a variable, never part of its words. Returns a failure."""
    if (command := config.alarms.command) is None:
        return None
    text = "".join(c if c.isprintable() else " " for c in text)
    variables = {"THERMOBENCH_ALARM": text, "THERMOBENCH_ALARM_KIND": kind, "THERMOBENCH_BENCH": str(folder)}
    try:
        status = posix.run_command(command, f"{config.bench.name}: {text}\n", variables, config.alarms.timeout)
    except OSError as error:
        return f"The alarm command {command[0]} cannot be run: {error.strerror}."
    if status is None:
        return f"The alarm command {command[0]} was ended after {duration(config.alarms.timeout)}."
    return f"The alarm command {command[0]} failed with status {status}." if status else None


class Alarms:
    def __init__(self, config: BenchConfig, writer: RunWriter, waiting: Sequence[Alarm], plan_status: str) -> None:
        self._config, self._writer = config, writer
        self.waiting = list(waiting)
        # What stands now, by kind, acknowledged or not. A plan that ended before a restart has had its alarm.
        self._active: dict[AlarmKind, set[str]] = {AlarmKind.PLAN: {plan_status}}
        self._folder: Path | None = None
        self._caller = ThreadPoolExecutor(1, "alarms")
        self._names = list(config.channel)
        channels = enumerate(config.channel.values())
        self._limits = {column: config.channel_span(name) for column, name in enumerate(config.channel)}
        self._scanned = [column for column, each in channels if each.kind not in ("manual", "derived")]
        self._never_read = set(self._scanned)
        self._lost_since: dict[int, float] = {}

    def arm(self, folder: Path) -> None:
        """Only a real recorder runs the command; a rehearsal calls nobody."""
        self._folder = folder

    def raise_alarm(self, kind: AlarmKind, text: str, subject: str = "") -> None:
        if any((alarm.kind, alarm.subject) == (kind, subject) for alarm in self.waiting) and subject:
            return  # a reading that hovers at its limit is one alarm
        alarm = Alarm(kind, subject, text, self._writer.clock.utc())
        self.waiting = [*self.waiting[1 - _MOST :], alarm]
        self._writer.has_news = True
        if kind not in _IN_THE_DIARY:
            self._writer.add_diary("alarm", text)
        if self._folder and self._config.alarms.command:
            self._caller.submit(self._call, self._folder, kind, text)

    def _call(self, folder: Path, kind: AlarmKind, text: str) -> None:
        if failure := run_alarm_command(self._config, folder, kind, text):
            self._writer.add_diary("fault", failure)

    def set_active(self, kind: AlarmKind, texts: Mapping[str, str]) -> None:
        """All that is wrong of this kind now, by subject. Each sounds when it begins."""
        before = self._active.get(kind, set())
        if texts.keys() == before:
            return
        if kind == AlarmKind.QUESTION:  # it is acknowledged by being answered
            self.waiting = [alarm for alarm in self.waiting if alarm.kind != kind]
            self._writer.has_news = True
        for subject in texts.keys() - before:
            self.raise_alarm(kind, texts[subject], subject)
        self._active[kind] = set(texts)

    def review(self, scans: Scans) -> None:
        for t, values, quality in zip(scans.t.tolist(), scans.values.tolist(), scans.quality.tolist(), strict=True):
            self._review_limits(values, quality)
            self._review_staleness(t, quality)

    def _review_limits(self, values: Sequence[float], quality: Sequence[int]) -> None:
        before, texts = self._active.get(AlarmKind.LIMIT, set()), {}
        for column, (low, high) in self._limits.items():
            name, value = self._names[column], values[column]
            if (value < low or value > high) and (quality[column] == FRESH or name in before):
                texts[name] = f"{past_limit(name, value, low, high, self._config.channel[name].shown_unit)}."
        self.set_active(AlarmKind.LIMIT, texts)

    def _review_staleness(self, t: float, quality: Sequence[int]) -> None:
        # A channel on the meter's other input is held or was never read, which is no fault.
        self._never_read = {column for column in self._never_read if quality[column] == MISSING}
        lost = [column for column in self._scanned if quality[column] > HELD and column not in self._never_read]
        self._lost_since = {column: self._lost_since.get(column, t) for column in lost}
        stale: dict[str, list[str]] = {}
        for column, since in self._lost_since.items():
            if t - since >= self._config.safety.lost_after:
                name = self._names[column]
                subject = name if quality[column] == OVERLOAD else self._config.channel[name].instrument
                stale.setdefault(subject, []).append(name)
        self.set_active(AlarmKind.STALE, {subject: self._stale(names) for subject, names in stale.items()})

    def _stale(self, names: Sequence[str]) -> str:
        return f"No fresh reading of {first_few(names, 1)} for {duration(self._config.safety.lost_after)}."

    def acknowledge(self, operator: str) -> str:
        count, self.waiting = len(self.waiting), []
        if not count:
            return "No alarm is waiting."
        text = f"Acknowledged {count} alarm{'s' * (count > 1)}."
        self._writer.add_diary("alarm", text, operator)
        return text
