"""Each quantity against time, with zoom, a cursor, and a stretch to capture."""

import math
from collections.abc import Mapping
from typing import TYPE_CHECKING, ClassVar

from rich.text import Text
from textual.actions import SkipAction
from textual.app import ComposeResult
from textual.binding import Binding, BindingType

from thermobench.core.numbers import duration
from thermobench.core.store.layout import ChannelLayout
from thermobench.core.store.requests import Answer, CaptureState
from thermobench.tui.app.pages.page import Canvas, Page
from thermobench.tui.app.widgets.dialog import Field, Picker
from thermobench.tui.app.widgets.plain_text import QUIET, PlainText, plain
from thermobench.tui.console import formatting

if TYPE_CHECKING:
    from thermobench.tui.app.plotting.history import History

_MOST_CHANNELS = 12
_CHOSEN = "chosen channels"


def _groups(channels: Mapping[str, ChannelLayout], watched: list[str]) -> dict[str, list[str]]:
    """What decides steadiness, each quantity and unit, and the sensors of each mean."""
    groups = {"watched for steadiness": watched[:_MOST_CHANNELS]} if watched else {}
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
        Binding("h", "channel", "Channels", tooltip="Choose the channels to plot"),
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

    def _regroup(self) -> None:
        """Also when the channels change, as an imported log's do when it is mapped."""
        self._layout_seen = layout = self.snapshot.layout
        self._groups = _groups(layout.channels, layout.watched)
        self._title = next(iter(self._groups))

    def compose_body(self) -> ComposeResult:
        yield Canvas("Drawing...", id="canvas")
        yield PlainText(id="readout")

    def _view(self) -> tuple[float, float]:
        first, last = self.snapshot.whole_span
        stop = last if self._end is None else self._end
        return max(stop - (self._length or math.inf), first), stop

    def update_body(self) -> None:
        if self.snapshot.layout is not self._layout_seen:
            self._history = None
            self._regroup()
        if self.viewer.channel_to_plot:
            self._show_channels([self.viewer.channel_to_plot])
        size = self.query_one(Canvas).size
        channels = self._groups[self._title]
        start, stop = self._view()
        # A long run is drawn again only when it has grown by a dot.
        dot = 2 ** math.floor(math.log2((stop - start) / max(2 * size.width, 1)))
        asked: tuple[object, ...] = (
            size,
            channels,
            self._length,
            self._end,
            stop // dot,
            self.snapshot.reduction_inputs,
        )
        if any(self.snapshot.layout.channels[name].typed for name in channels):
            asked += (self.snapshot.latest["diary"],)  # a round may have been dated back
        if asked == self._requested_for or not size.width:
            return
        self._requested_for = asked
        plot_reader = self.viewer.plot_reader

        def job() -> "History":
            from thermobench.tui.app.plotting.history import history

            return history(plot_reader.run, channels, start, stop, size.width, size.height)

        plot_reader.submit("plot", job, self._show_history, self.query_one(Canvas).show)

    def _show_history(self, history: "History") -> None:
        self._history = history
        self._paint()

    def _paint(self) -> None:
        if (history := self._history) is None or not self._ready:
            return
        lines = history.lines(self.snapshot.layout.channels, self._cursor, self._mark)
        self.query_one(Canvas).show(Text("\n").join(lines), layout=False)
        self.query_one("#readout", PlainText).show(self._readout(history), layout=False)

    def _readout(self, history: "History") -> Text:
        left_out = len(history.channels) - sum(len(panel.channels) for panel in history.panels)
        title = f"{self._title}, less {left_out} that do not fit" if left_out else self._title
        view = f" {title}: {duration(history.stop - history.start)} shown" + (
            ", to the last scan" if self._end is None else ""
        )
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
        self.update_body()

    def action_channel(self) -> None:
        def take(names: list[str]) -> None:
            self._show_channels(names)
            self.update_body()

        names = list(self.snapshot.layout.channels)
        self.app.push_screen(Picker("Plot which channels?", names, self._groups.get(_CHOSEN, ()), take))

    def _show_channels(self, names: list[str]) -> None:
        self.viewer.channel_to_plot = None
        self._title, self._groups[_CHOSEN] = _CHOSEN, names

    def action_cursor(self, columns: int) -> None:
        if self._history is None:
            return
        start, stop = self._view()
        first, last = self.snapshot.whole_span
        step = (stop - start) / max(self._history.axis.width - 1, 1)
        self._cursor = min(max((stop if self._cursor is None else self._cursor) + columns * step, first), last)
        if self._length and not start <= self._cursor <= stop:
            self._centre_on(self._cursor)
        elif self._length and self._end is None and self._cursor < last:
            self._end = stop  # hold the view still under the cursor
        self._paint()

    def _centre_on(self, t: float) -> None:
        first, last = self.snapshot.whole_span
        end = max(t + (self._length or 0.0) / 2, first + (self._length or 0.0))
        self._end = end if self._length and end < last else None
        self.update_body()

    def action_zoom(self, factor: float) -> None:
        start, stop = self._view()
        (first, last), layout = self.snapshot.whole_span, self.snapshot.layout
        length = max((stop - start) * factor, 10 * (60 if layout.by_hand else layout.scan_period))
        self._length = length if length < last - first else None
        self._centre_on(stop if self._cursor is None else self._cursor)

    def action_mark(self) -> None:
        self._cursor = self._mark = self._view()[1] if self._cursor is None else self._cursor
        self._paint()

    def action_reset(self) -> None:
        if (self._mark, self._length, self._cursor) == (None, None, None):
            raise SkipAction  # so Esc goes on to the overview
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
