"""The table of live readings, with each face's sensors folded into it."""

from rich.text import Text

from thermobench.core.numbers import duration
from thermobench.core.quality import Quality
from thermobench.core.store.layout import BenchLayout, ChannelLayout
from thermobench.tui.app.subject import Snapshot
from thermobench.tui.app.widgets.grid import Cell, Grid
from thermobench.tui.app.widgets.plain_text import BAD, GOOD, QUIET, WARN, is_ascii
from thermobench.tui.console import formatting

_QUALITY_STYLES = {Quality.FRESH: GOOD, Quality.HELD: QUIET, Quality.OVERLOAD: BAD, Quality.MISSING: WARN}
_MOST_UNFOLDED = 16  # a bench with no more channels shows them all
_NARROW, _WIDE = 46, 70


def _past_limit(value: float | None, channel: ChannelLayout) -> str:
    if value is not None and channel.max is not None and value > channel.max:
        return " HIGH"
    return " LOW" if value is not None and channel.min is not None and value < channel.min else ""


class Readings(Grid):
    def __init__(self) -> None:
        super().__init__("Live readings", id="readings")
        self._names: list[str] = []
        self._turned: set[str] = set()  # the faces that the operator has opened, or folded
        self._layout: BenchLayout | None = None

    @property
    def channel(self) -> str | None:
        return self._names[self.chosen] if self.chosen < len(self._names) else None

    def fold(self) -> None:
        if self._layout and (name := self.channel):
            face = self._layout.channels[name].part_of or name
            self._turned ^= {face}
            if face in self._names:
                self.choose(self._names.index(face))

    def _is_open(self, layout: BenchLayout, face: str) -> bool:
        return bool(self.filter) or (face in self._turned) != (len(layout.channels) <= _MOST_UNFOLDED)

    def show_snapshot(self, snapshot: Snapshot) -> None:
        self._layout = layout = snapshot.layout
        sensors: dict[str | None, list[str]] = {}
        for name, channel in layout.channels.items():
            sensors.setdefault(channel.part_of, []).append(name)
        self._names, rows = [], []

        def add(name: str, indent: str) -> None:
            mark = "" if name not in sensors else " ▾" if self._is_open(layout, name) else f" ▸{len(sensors[name])}"
            self._names.append(name)
            rows.append(self._row(snapshot, name, f"{indent}{name}{'*' * (name in layout.watched)}", mark))
            for each in sensors.get(name, ()):
                if self._is_open(layout, name) or self._stands_out(snapshot, each):
                    add(each, f"{indent}  ")

        # What decides steadiness comes first.
        for name in sorted(sensors.get(None, ()), key=lambda each: each not in layout.watched):
            add(name, "")
        self.spare = ("scatter", "age", "drift/h", *["trend"] * (0 < self.size.width < _NARROW))
        self.show(("channel", "value", "", "trend", "quality", "drift/h", "age", "scatter"), rows, keep_widths=True)
        if self.border_subtitle != (windows := self._windows(layout)):
            self.border_subtitle = windows

    def _windows(self, layout: BenchLayout) -> str | None:
        if not layout.drift_window:
            return None
        if layout.by_hand:
            return "drift over the last rounds" + "; * decides steadiness" * bool(layout.watched)
        watched = "; * as judged for steadiness" if layout.watched else ""
        return f"last {duration(layout.drift_window)}{watched}"

    def _stands_out(self, snapshot: Snapshot, name: str) -> bool:
        reading = snapshot.live.channels[name]
        return reading.quality == Quality.OVERLOAD or bool(_past_limit(reading.value, snapshot.layout.channels[name]))

    def _row(self, snapshot: Snapshot, name: str, label: str, mark: str) -> list[Cell]:
        channel, reading = snapshot.layout.channels[name], snapshot.live.channels[name]
        quality = reading.quality
        if quality == Quality.FRESH and (snapshot.write_error or not (snapshot.recording or snapshot.ended)):
            quality = Quality.HELD
        word = Text(quality if quality != Quality.OVERLOAD else "OVERLOAD", _QUALITY_STYLES[quality])
        word.append(_past_limit(reading.value, channel), BAD)
        return [
            Text.assemble(label, (mark, QUIET)),
            Text(
                formatting.reading(reading.value, channel, reading.last_digit),
                "bold" if quality == Quality.FRESH else QUIET,
            ),
            channel.unit,
            Text(formatting.trend(reading.trend, 12 if self.size.width >= _WIDE else 6, is_ascii(self.app)), "cyan"),
            word,
            formatting.small(reading.drift, sign="+"),
            _age(snapshot, name),
            formatting.small(reading.scatter),
        ]


def _age(snapshot: Snapshot, name: str) -> str:
    """Coarse, so that the table does not change between scans; the status bar counts the seconds."""
    reading, layout = snapshot.live.channels[name], snapshot.layout
    if reading.at is None:
        return ""
    age = max(snapshot.run_time - reading.at, 0.0)
    if reading.at >= snapshot.live.scan_t and age < 2 * min(layout.scan_period, 60) + 2 * snapshot.live.speed:
        return "last" if snapshot.ended else "now"
    return formatting.coarse_age(age)
