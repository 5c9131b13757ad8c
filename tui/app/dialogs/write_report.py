"""Writing a report or an export of what is on the screen."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from thermobench.core.errors import InputError
from thermobench.core.store.requests import Answer
from thermobench.core.store.run_file import RunFile
from thermobench.tui.app.background import run_in_background
from thermobench.tui.app.certificates.opening import open_certificates
from thermobench.tui.app.viewer import Viewer
from thermobench.tui.app.widgets.dialog import Accept, Field, Form, Refuse, do_nothing
from thermobench.tui.app.widgets.plain_text import PlainText


@dataclass(frozen=True)
class _Format:
    label: str
    ending: str  # of the file's name
    decimal_comma: bool = False


_REPORTS = (
    _Format("Report to print and sign (.html)", "report.html"),
    _Format("Report as a PDF, with a draft of its certificates", "report.pdf"),
    _Format("Workbook of live budgets (.xlsx)", "budgets.xlsx"),
)
_EXPORTS = (
    _Format("Scans as CSV", "scans.csv"),
    _Format("Scans as CSV with decimal commas", "scans.csv", decimal_comma=True),
    _Format("Scans as a workbook (.xlsx)", "scans.xlsx"),
    _Format("Scans as Parquet", "scans.parquet"),
)


def ways_to_write(app: Viewer) -> list[tuple[str, str, Callable[[], object]]]:
    """Each with a word for its kind, and its label."""

    def open_form(kind: _Format) -> None:
        app.push_screen(_WriteForm(app, kind))

    kinds = _REPORTS + _EXPORTS if app.subject.snapshot else _REPORTS
    return [("Export" if kind in _EXPORTS else "Report", kind.label, partial(open_form, kind)) for kind in kinds]


def offer_to_write(app: Viewer) -> None:
    choices = [(label, write) for _, label, write in ways_to_write(app)]
    app.choose("Write a report, or export", [*choices, ("Issue certificates", partial(open_certificates, app))])


class _WriteForm(Form):
    """Closing it does not stop the writing, whose outcome is then shown on the page."""

    def __init__(self, app: Viewer, kind: _Format) -> None:
        self._viewer, self._kind = app, kind
        self._source = app.subject.path.absolute()
        fields = [Field("file", f"{self._source.stem}-{kind.ending}")]
        # A demonstration's folder is deleted when it ends.
        self._folder = Path.cwd() if app.demo else self._source.parent
        text = f"In {self._folder}, unless you give a whole path."
        if kind in _EXPORTS:
            fields += [Field("from", hint="the first scan"), Field("to", hint="the last scan")]
            text += ' Times are like "2026-01-05 14:30", or "2 h" from the start of the run.'
        super().__init__(kind.label, fields, self._write, text)

    def _write(self, typed: list[str], accepted: Accept, refused: Refuse, replace: bool = False) -> None:
        def job() -> Answer | str | None:
            if not typed[0]:
                raise InputError("give the file's name")
            path = self._folder / Path(typed[0]).expanduser()
            if path.is_file() and not replace:
                return None
            return self._export(path, replace, *typed[1:]) if self._kind in _EXPORTS else self._report(path, replace)

        def done(answer: Answer | str | None) -> None:
            if answer is not None:
                accepted()
                self._viewer.show_message(answer)
                return
            refused(f"{typed[0]} exists already; choose another name")
            again = partial(self._write, typed, accepted, refused, True)
            self._viewer.choose(f"Replace {typed[0]}?", [("Keep it", do_nothing), ("Replace it", again)])

        self._waiting = True
        self._show("Writing...")
        run_in_background(self._viewer, job, done, refused)

    def _report(self, path: Path, replace: bool) -> Answer:
        from thermobench.core.report.writing import write_report

        return write_report(self._source, path, replace, partial(self._progress, "Monte Carlo trials"))

    def _export(self, path: Path, replace: bool, start: str, stop: str) -> Answer:
        from thermobench.core.run.export import export
        from thermobench.core.run.run import Run

        commas = self._kind.decimal_comma and path.suffix.lower() == ".csv"
        progress = partial(self._progress, "Writing")
        with RunFile(self._source) as file:
            run = Run(file)
            return export(run, path, replace, progress, start=start or None, stop=stop or None, decimal_comma=commas)

    def _progress(self, what: str, done: int, whole: int | None) -> None:
        """Posted without waiting, so that the work goes on when the screen has quit."""
        self.call_later(self._show, f"{what}: {100 * done // whole} %" if whole else f"{what}: {done}")

    def _show(self, text: str) -> None:
        for outcome in self.query("#outcome").results(PlainText):
            outcome.show(text)
