"""The hot wire's planner: suggestions beside a picture of the field."""

from collections.abc import Callable
from typing import ClassVar

from rich.text import Text
from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import Horizontal, Vertical

from thermobench.core.methods.hot_wire.shot_planner import Forecast, ShotDesign, forecast
from thermobench.tui.app.background import run_in_background
from thermobench.tui.app.widgets.dialog import Dialog, Field, Form, do_nothing
from thermobench.tui.app.widgets.plain_text import BAD, GOOD, PlainText, plain
from thermobench.tui.console import formatting
from thermobench.tui.methods.hot_wire.field_picture import SOLUTIONS, picture

_SIDE = 34
_HINTS = {
    "conductivity": "0.035 W/(m K)",
    "diffusivity": "0.5 mm^2/s",
    "thickness": "40 mm",
    "width": "150 mm",
    "lower_conductivity": "as the upper slab",
    "lower_diffusivity": "as the upper slab",
    "lower_thickness": "as the upper slab",
    "length": "200 mm",
    "diameter": "25.4 um",
    "room": "22 °C",
    "limit": "100 °C",
    "power": "as suggested",
    "duration": "as suggested",
}


class WirePlanner(Dialog):
    """`typed` is changed in place, so that the page has it for the next time."""

    DEFAULT_CSS = f"""
    WirePlanner #advice {{ width: {_SIDE}; padding: 0 1; }}
    WirePlanner #canvas {{ width: 1fr; }}
    WirePlanner Horizontal {{ height: 1fr; }}
    WirePlanner #findings {{ height: 5; padding: 0 1; text-wrap: nowrap; text-overflow: ellipsis; }}
    """
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("i,enter", "change"),
        Binding("left,right,space", "turn"),
        Binding("q", "dismiss"),
    ]

    def __init__(self, typed: dict[str, str]) -> None:
        super().__init__()
        self._typed, self._solution = typed, 0
        self._forecast: Forecast | None = None

    def compose(self) -> ComposeResult:
        with Vertical(id="figure"):
            with Horizontal():
                yield PlainText("Calculating...", id="advice")
                yield PlainText(id="canvas")
            yield PlainText(id="findings")

    def on_mount(self) -> None:
        self.query_one("#figure").border_subtitle = "i changes the inputs, ←→ the solution, Esc closes"
        self._calculate(
            dict(self._typed), do_nothing, lambda text: self.query_one("#advice", PlainText).show(plain(text, BAD))
        )

    def _calculate(self, typed: dict[str, str], then: Callable[[], object], failed: Callable[[str], object]) -> None:
        def done(found: Forecast) -> None:
            self._forecast = found
            self._typed.update(typed)
            self.on_resize()
            then()

        run_in_background(
            self.app, lambda: forecast(ShotDesign.read({k: text for k, text in typed.items() if text})), done, failed
        )

    def action_change(self) -> None:
        fields = [Field(key.replace("_", " "), self._typed.get(key, ""), hint=hint) for key, hint in _HINTS.items()]
        self.app.push_screen(
            Form(
                "Plan a shot",
                fields,
                lambda typed, then, failed: self._calculate(dict(zip(_HINTS, typed, strict=True)), then, failed),
                "Write each with its unit. A blank takes what is shown in it.",
            )
        )

    def action_turn(self) -> None:
        self._solution = 1 - self._solution
        self.on_resize()

    def on_resize(self) -> None:
        self.query_one("#figure").border_title = f"Planner: the rise by {SOLUTIONS[self._solution]}"
        if (found := self._forecast) is None:
            return
        given = [(key, self._typed.get(key) or _HINTS[key]) for key in list(_HINTS)[:4]]
        if any(text for key, text in self._typed.items() if "lower" in key):
            given.append(("lower slab", "unlike"))
        rows = [*given, ("", ""), *found.advice()]
        self.query_one("#advice", PlainText).show(formatting.table(None, rows, ""))
        drawn = picture(found, self._solution, self.size.width - _SIDE - 2, self.size.height - 7)
        self.query_one("#canvas", PlainText).show(drawn)
        lines = [
            Text.assemble((f"{formatting.check_cells(check)[0]} ", GOOD if check.passed else BAD), check.detail)
            for check in found.checks
        ]
        self.query_one("#findings", PlainText).show(Text("\n").join(lines))
