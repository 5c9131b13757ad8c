"""Writing a report or an export of what is on the screen."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

from thermobench.core.errors import InputError
from thermobench.core.store.requests import Answer
from thermobench.core.store.run_file import RunFile
from thermobench.tui.app.background import run_in_background
from thermobench.tui.app.viewer import Viewer
from thermobench.tui.app.widgets.dialog import Chooser, Field, Form, do_nothing
from thermobench.tui.app.widgets.plain_text import PlainText

# What is offered, and the end of the file's name.
_REPORTS = (("Report to print and sign (.html)", "report.html"), ("Workbook of live budgets (.xlsx)", "budgets.xlsx"))
_EXPORTS = (
    ("Scans as CSV", "scans.csv"),
    ("Scans as CSV with decimal commas", "scans.csv"),
    ("Scans as a workbook (.xlsx)", "scans.xlsx"),
    ("Scans as Parquet", "scans.parquet"),
)


def offer_to_write(app: Viewer) -> None:
    kinds = [*_REPORTS, *(_EXPORTS if app.subject.snapshot else ())]
    choices = [(kind[0], partial(lambda kind: app.push_screen(Writing(app, kind)), kind)) for kind in kinds]
    app.push_screen(Chooser("Write", choices))


class Writing(Form):
    """Closing it does not stop the writing, whose outcome is then told on the page."""

    def __init__(self, app: Viewer, kind: tuple[str, str]) -> None:
        self._bench, self._subject, self._kind = app, app.subject.path.absolute(), kind
        fields = [Field("file", f"{self._subject.stem}-{kind[1]}")]
        # A demonstration's folder is deleted when it ends.
        self._folder = Path.cwd() if app.demo else self._subject.parent
        text = f"In {self._folder}, unless you give a whole path."
        if kind in _EXPORTS:
            fields += [Field("from", hint="the first scan"), Field("to", hint="the last scan")]
            text += ' Times are like "2026-01-05 14:30", or "2 h" from the start of the run.'
        super().__init__(kind[0], fields, self._write, text)

    def _write(
        self, typed: list[str], then: Callable[[], object], failed: Callable[[str], object], replace: bool = False
    ) -> None:
        def job() -> Answer | str | None:
            if not typed[0]:
                raise InputError("give the file's name")
            path = self._folder / Path(typed[0]).expanduser()
            if path.is_file() and not replace:
                return None
            return self._export(path, replace, *typed[1:]) if self._kind in _EXPORTS else self._report(path, replace)

        def done(told: Answer | str | None) -> None:
            if told is not None:
                then()
                self._bench.show_message(told)
                return
            failed(f"{typed[0]} exists already; choose another name")
            again = partial(self._write, typed, then, failed, True)
            self._bench.choose(f"Replace {typed[0]}?", [("Keep it", do_nothing), ("Replace it", again)])

        self._waiting = True
        self._show("Writing...")
        run_in_background(self._bench, job, done, failed)

    def _report(self, path: Path, replace: bool) -> Answer:
        from thermobench.core.report.writing import write_report

        return write_report(self._subject, path, replace, partial(self._progress, "Monte Carlo trials"))

    def _export(self, path: Path, replace: bool, start: str, stop: str) -> str:
        from thermobench.core.run.export import export
        from thermobench.core.run.run import Run

        commas, progress = (
            self._kind == _EXPORTS[1] and path.suffix.lower() == ".csv",
            partial(self._progress, "Writing"),
        )
        with RunFile(self._subject) as file:
            run = Run(file)
            return export(run, path, replace, progress, start=start or None, stop=stop or None, decimal_comma=commas)

    def _progress(self, what: str, done: int, whole: int | None) -> None:
        """Posted without waiting, so that the work goes on when the screen has quit."""
        self.call_later(self._show, f"{what}: {100 * done // whole} %" if whole else f"{what}: {done}")

    def _show(self, text: str) -> None:
        for outcome in self.query("#outcome").results(PlainText):
            outcome.show(text)
