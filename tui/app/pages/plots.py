"""Each quantity against time, with zoom, a cursor, and a stretch to capture."""

import math
from collections.abc import Mapping
from functools import partial
from typing import TYPE_CHECKING, ClassVar

from rich.text import Text
from textual.app import ComposeResult
from textual.binding import Binding, BindingType

from thermobench.core.numbers import duration
from thermobench.core.store.layout import ChannelLayout
from thermobench.core.store.requests import Answer, CaptureState
from thermobench.tui.app.pages.page import Canvas, Page
from thermobench.tui.app.plotting.drawing import colour
from thermobench.tui.app.widgets.dialog import Field
from thermobench.tui.app.widgets.plain_text import QUIET, PlainText, plain
from thermobench.tui.console import formatting

if TYPE_CHECKING:
    from thermobench.tui.app.plotting.history import History

_MOST_CHANNELS = 12


def _groups(channels: Mapping[str, ChannelLayout]) -> dict[str, list[str]]:
    """One plot for each quantity and unit, and one for the sensors of each mean."""
    groups: dict[str, list[str]] = {}
    for name, channel in sorted(channels.items(), key=lambda pair: pair[1].part_of is not None):
        title = f"sensors of {channel.part_of}" if channel.part_of else channel.quantity
        title = f"{title} ({channel.unit})" if channel.unit else title
        while len(groups.setdefault(title, [])) >= _MOST_CHANNELS:
            title += ", more"
        groups[title].append(name)
    return groups


class Plots(Page):
    NAME = "plots"
    HELP = (
        "Only fresh values are drawn, the least and greatest of each dot's width. Under the plot, = marks a captured "
        "state and ^ a change of a set point. To capture a stretch: move the cursor to one end, press Space, move to "
        "the other, press c."
    )
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("down,tab", "quantity(1)", "Quantity", key_display="↑↓", tooltip="The next quantity"),
        Binding("up,shift+tab", "quantity(-1)", "Previous quantity", show=False, tooltip="The quantity before"),
        Binding("h", "channel", "Channel", show=False, tooltip="Plot one channel alone"),
        Binding("left", "cursor(-1)", "Cursor", key_display="←→", tooltip="Move the cursor back"),
        Binding("right", "cursor(1)", "Cursor on", show=False, tooltip="Move the cursor on"),
        Binding(
            "comma,shift+left",
            "cursor(-10)",
            "Leap back",
            show=False,
            key_display=",",
            tooltip="Ten columns; pans at the edge",
        ),
        Binding(
            "full_stop,shift+right", "cursor(10)", "Leap on", show=False, key_display=".", tooltip="The same, forward"
        ),
        Binding("plus,equals_sign", "zoom(0.5)", "Zoom", key_display="+-", tooltip="Zoom in"),
        Binding("minus", "zoom(2)", "Zoom out", show=False, key_display="-", tooltip="Zoom out"),
        Binding("space", "mark", "Mark", key_display="␣", tooltip="Begin a stretch at the cursor"),
        Binding("c", "capture", "Capture", tooltip="Keep the marked stretch, or else the steady one, as a state"),
        Binding("escape,a", "reset", "Whole run", show=False, tooltip="Drop the mark, then show the whole run"),
    ]

    def __init__(self) -> None:
        super().__init__()
        self._regroup()
        self._length: float | None = None  # None is the whole run
        self._end: float | None = None  # None follows the last scan
        self._cursor: float | None = None
        self._mark: float | None = None
        self._requested_for: object = None
        self._history: History | None = None
        self._drawn_channels: list[str] = []

    def _regroup(self) -> None:
        """Also when the channels change, as an imported log's do when it is mapped."""
        self._layout_seen = layout = self.snapshot.layout
        self._groups = _groups(layout.channels)
        first = (layout.watched or list(layout.channels))[0]
        self._title = next(title for title, names in self._groups.items() if first in names)
        self._channels = self._groups[self._title]

    def compose_body(self) -> ComposeResult:
        yield PlainText(id="legend")
        yield Canvas("Drawing...", id="canvas")
        yield PlainText(id="readout")

    def _view(self) -> tuple[float, float]:
        stop = max(self.snapshot.live.scan_t, self.snapshot.layout.scan_period) if self._end is None else self._end
        return max(stop - (self._length or stop), 0.0), stop

    def update_body(self) -> None:
        if self.snapshot.layout is not self._layout_seen:
            self._history = None
            self._regroup()
        if self.viewer.channel_to_plot:
            self._show_channel(self.viewer.channel_to_plot)
        size = self.query_one(Canvas).size
        channels = self._channels
        start, stop = self._view()
        # A long run is drawn again only when it has grown by a dot.
        dot = 2 ** math.floor(math.log2((stop - start) / max(2 * size.width, 1)))
        asked = (size, channels, self._length, self._end, stop // dot, self.snapshot.reduction_inputs)
        if asked == self._requested_for or not size.width:
            return
        self._requested_for = asked
        plot_reader = self.viewer.plot_reader

        def job() -> "History":
            from thermobench.tui.app.plotting.history import history

            return history(plot_reader.run, channels, start, stop, size.width, size.height - 1)

        plot_reader.submit("plot", job, partial(self._show_history, channels), self.query_one(Canvas).show)

    def _show_history(self, channels: list[str], history: "History") -> None:
        self._history, self._drawn_channels = history, channels
        self._paint()

    def _paint(self) -> None:
        history = self._history
        if history is None or not self._ready:
            return
        lines = [line.copy() for line in history.drawing.lines]
        if self._cursor is not None:
            ends = sorted(history.column(t) for t in (self._cursor, self._cursor if self._mark is None else self._mark))
            left, right = (history.drawing.left + min(max(end, 0), history.drawing.width - 1) for end in ends)
            for line in lines[1:-2]:
                line.stylize("on bright_black" if self._mark is not None else "reverse default", left, right + 1)
        self.query_one(Canvas).show(Text("\n").join([*lines, history.marks]), layout=False)
        legend = plain(f" {self._title}  ", "bold")
        found = history.nearest(history.stop if self._cursor is None else self._cursor)
        for i, name in enumerate(self._drawn_channels):
            value = (found[0][i] + found[1][i]) / 2 if found else math.nan
            shown = formatting.reading(None if math.isnan(value) else value, self.snapshot.layout.channels[name])
            legend.append(f"{name}\xa0{shown}  ", colour(i))
        self.query_one("#legend", PlainText).show(legend)
        self.query_one("#readout", PlainText).show(self._readout(history), layout=False)

    def _readout(self, history: "History") -> Text:
        view = f" {duration(history.stop - history.start)} shown" + (", to the last scan" if self._end is None else "")
        if self._cursor is None:
            return plain(f"{view}. = state, ^ set point", QUIET)
        cursor = f" Cursor {formatting.when(history.utc + self._cursor - history.start)}."
        if self._mark is None:
            return Text.assemble(cursor, (f"{view}. Space marks.", QUIET))
        return Text.assemble(
            cursor, (f" Marked {duration(abs(self._cursor - self._mark))}: c captures, Esc drops.", "bold")
        )

    def action_quantity(self, step: int) -> None:
        titles = list(self._groups)
        self._title = titles[(titles.index(self._title) + step) % len(titles)] if self._title in titles else titles[0]
        self._channels = self._groups[self._title]
        self.update_body()

    def action_channel(self) -> None:
        choices = [(name, partial(self._show_channel, name)) for name in self.snapshot.layout.channels]
        self.viewer.choose("Plot alone", choices)

    def _show_channel(self, name: str) -> None:
        self.viewer.channel_to_plot = None
        self._title = next(title for title, names in self._groups.items() if name in names)
        self._channels = [name]

    def action_cursor(self, columns: int) -> None:
        if self._history is None:
            return
        start, stop = self._view()
        last = self.snapshot.live.scan_t
        step = (stop - start) / max(self._history.drawing.width - 1, 1)
        self._cursor = min(max((stop if self._cursor is None else self._cursor) + columns * step, 0.0), last)
        if self._length and not start <= self._cursor <= stop:
            self._centre_on(self._cursor)
        elif self._length and self._end is None and self._cursor < last:
            self._end = stop  # hold the view still under the cursor
        self._paint()

    def _centre_on(self, t: float) -> None:
        end = max(t + (self._length or 0.0) / 2, self._length or 0.0)
        self._end = end if self._length and end < self.snapshot.live.scan_t else None
        self.update_body()

    def action_zoom(self, factor: float) -> None:
        start, stop = self._view()
        length = max((stop - start) * factor, 10 * self.snapshot.layout.scan_period)
        self._length = length if length < self.snapshot.live.scan_t else None
        self._centre_on(stop if self._cursor is None else self._cursor)

    def action_mark(self) -> None:
        self._cursor = self._mark = self._view()[1] if self._cursor is None else self._cursor
        self._paint()

    def action_reset(self) -> None:
        if self._mark is None:
            self._length = self._end = self._cursor = None
        self._mark = None
        self.update_body()
        self._paint()

    def action_capture(self) -> None:
        start, stop = self._mark, self._cursor
        if start is not None and stop is not None:

            def capture(name: str) -> Answer:
                answer = self.viewer.edit_run(CaptureState(name, start, stop))
                self._mark = None
                return answer

            self.viewer.form(
                f"Capture these {duration(abs(stop - start))}", [Field("name", hint="the next number")], capture
            )
        elif self.snapshot.recording:
            self.operations.capture()
        else:
            self.viewer.show_message(
                "Mark a stretch first: move the cursor to one end, press Space, and move to the other."
            )


PAGE = Plots
