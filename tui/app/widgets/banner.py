"""The line that says that a bench is alive, wherever the screen does not show its run."""

import sqlite3
from collections.abc import Sequence
from functools import partial
from pathlib import Path

from thermobench.core.errors import BenchError
from thermobench.core.service.folder import BenchFolder
from thermobench.core.service.status import read_status
from thermobench.core.store.gate_record import not_confirmed, read_gate_record
from thermobench.tui.app.background import keys_of, run_in_background
from thermobench.tui.app.widgets.plain_text import ALARM, PROMPT, PlainText, plain
from thermobench.tui.console import formatting


def is_alive(bench: BenchFolder) -> bool:
    """Something of it may be on."""
    record = read_gate_record(bench.gate)
    return bool(bench.recorder() or record.run or record.switched_on_at)


def _describe(benches: Sequence[BenchFolder], shown: Path | None) -> tuple[str, str]:
    """What to say, and in which style."""
    off = ". F9 switches off."  # which, unlike !, also works while text is typed
    for bench in filter(is_alive, benches):
        latest = bench.latest_run()
        if shown and latest and latest.resolve() == shown.resolve():
            continue
        try:
            status = read_status(bench)
        except (BenchError, sqlite3.Error):
            return f"The bench is alive, and its run cannot be read{off}", ALARM
        live, layout = status.live, status.layout
        if live is None or layout is None or not status.running:
            return f"The bench has an unfinished run, and heaters may be on{off}", ALARM
        if live.unconfirmed or live.interlock:
            return not_confirmed(live.unconfirmed) if live.unconfirmed else f"INTERLOCK: {live.interlock}.", ALARM
        on = [
            f"{name} {formatting.output_state(view, layout.outputs[name].unit) if not view.loop else 'on'}"
            for name, view in live.outputs.items()
            if view.on is not False
        ]
        alarms = f"; ALARM: {live.alarms[-1].text.rstrip('.')}" if live.alarms else ""
        outputs = f": {', '.join(on) or 'nothing is on'}" if layout.outputs else ""
        return f"THE BENCH IS RECORDING{outputs}{alarms}{off if on else '.'}", ALARM if alarms else PROMPT
    return "", ""


class Banner(PlainText):
    """`shown` is the run that the page beneath it shows."""

    def __init__(self, benches: Sequence[BenchFolder], shown: Path | None = None) -> None:
        super().__init__()
        self._benches, self._shown_run = benches, shown
        self._is_looking = self.display = False

    def on_mount(self) -> None:
        self._look()
        self.set_interval(1.0, self._look)

    def _look(self) -> None:
        if self._is_looking or not self.screen.is_current:
            return
        self._is_looking = True
        with keys_of(self.app).aside():
            job = partial(_describe, self._benches, self._shown_run)
            run_in_background(self.app, job, self._say, lambda message: self._say((message, ALARM)))

    def _say(self, found: tuple[str, str]) -> None:
        text, style = found
        self._is_looking, self.display = False, bool(text)
        self.show(plain(f" {text} ", style))
