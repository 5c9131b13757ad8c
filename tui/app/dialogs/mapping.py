"""The dialogs of an imported run: pairing its columns with a bench's channels, and finding its steady stretches."""

from functools import partial
from pathlib import Path
from typing import ClassVar

from rich.text import Text
from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.widgets import OptionList

from thermobench.core.errors import InputError
from thermobench.core.run.importing.mapping import lacking
from thermobench.core.run.importing.pairing import Pairing, known_unit
from thermobench.core.service import imported_runs
from thermobench.core.service.configuration import LoadedConfig, load_config, procedure_change
from thermobench.core.service.folder import BenchFolder
from thermobench.core.store.layout import LogOrigin
from thermobench.core.tables.headings import Heading
from thermobench.drivers.factory import FACTORY
from thermobench.tui.app.background import run_in_background
from thermobench.tui.app.viewer import Viewer
from thermobench.tui.app.widgets.dialog import Accept, Choice, Dialog, Field, Form, Refuse, do_nothing
from thermobench.tui.app.widgets.plain_text import BAD, GOOD, QUIET, WARN, PlainText, plain
from thermobench.tui.console import formatting


class ColumnMapper(Dialog):
    """Nothing reaches the run until the pairs are applied."""

    BINDINGS: ClassVar[list[BindingType]] = [Binding("a", "apply", "Apply")]
    DEFAULT_CSS = """
    ColumnMapper OptionList { height: auto; max-height: 70vh; text-wrap: nowrap; text-overflow: ellipsis; }
    """

    def __init__(
        self, app: Viewer, origin: LogOrigin, loaded: LoadedConfig, chosen: dict[str, str], pairing: Pairing
    ) -> None:
        super().__init__()
        self._viewer = app
        self._origin, self._loaded = origin, loaded
        self._chosen, self._pairing = chosen, pairing
        self._needed = imported_runs.needed_channels(loaded.config)
        self._names = list(dict.fromkeys([*self._needed, *loaded.config.channel]))

    def compose(self) -> ComposeResult:
        with self.box(f"Map to {self._loaded.config.bench.name}", "↑↓ Enter picks a column, a applies, Esc closes"):
            yield OptionList(compact=True)
            yield PlainText(id="outcome")

    def on_mount(self) -> None:
        self._show(0)

    def _show(self, highlighted: int) -> None:
        wanted = lacking(self._pairing, self._needed)
        width = max(map(len, self._names)) + 2

        def source(name: str) -> Text:
            if name in wanted:
                return Text("NEEDED", WARN)
            return plain(self._pairing.source_of(name) or "-", "" if name in self._pairing.pairs else QUIET)

        options = self.query_one(OptionList)
        options.set_options(Text.assemble(name.ljust(width), source(name)) for name in self._names)
        options.highlighted = highlighted
        text = f"Needed: {', '.join(wanted)}, or the channels that they are calculated from."
        self.query_one("#outcome", PlainText).show(
            plain(text, WARN) if wanted else Text("All that is needed is there.", GOOD)
        )

    def _refuse(self, message: str) -> None:
        if self.is_attached:
            self.query_one("#outcome", PlainText).show(plain(message, BAD))

    def on_option_list_option_selected(self, event: OptionList.OptionSelected) -> None:
        name = self._names[event.option_index]
        taken = {pair.column: f"  (is {pair.channel})" for pair in self._pairing.pairs.values()}
        choices = [
            (Heading(*column).text + taken.get(index, ""), partial(self._pick, name, index))
            for index, column in enumerate(self._origin["columns"])
        ]
        self._viewer.choose(f"The column of {name}", [*choices, ("None", partial(self._pair, name, ""))])

    def _pick(self, name: str, index: int) -> None:
        column, unit = self._origin["columns"][index]
        if known_unit(unit) or not self._loaded.config.channel[name].shown_unit:
            self._pair(name, column)
            return

        def submit(typed: list[str], accepted: Accept, refused: Refuse) -> None:
            accepted()
            self._pair(name, f"{column} ({typed[0]})" if typed[0] else column)

        hint = self._loaded.config.channel[name].shown_unit
        self.app.push_screen(Form(f"The unit of {column}", [Field("unit", hint=hint)], submit, "The log gives none."))

    def _pair(self, name: str, column: str) -> None:
        try:
            self._pairing = Pairing(self._origin, self._loaded.document, self._chosen | {name: column})
        except InputError as error:
            self._refuse(str(error))
        else:
            self._chosen[name] = column
            self._show(min(self._names.index(name) + 1, len(self._names) - 1))

    def action_apply(self) -> None:
        def job() -> str:
            message, _ = imported_runs.map_run(self._viewer.subject.path, self._loaded, chosen)
            return f"{message} f finds its steady stretches."

        chosen = dict(self._chosen)
        self.query_one("#outcome", PlainText).show("Converting the run...")
        self._viewer.perform(job, self._applied, self._refuse)

    def _applied(self) -> None:
        if self.is_attached and self.is_active:
            self.dismiss()


def map_columns(app: Viewer, origin: LogOrigin) -> None:
    def read(config: str, procedure: str) -> tuple[LoadedConfig, dict[str, str], Pairing]:
        loaded = load_config(
            FACTORY, BenchFolder(Path(config).expanduser()).config, procedure_change(procedure or None)
        )
        chosen = imported_runs.earlier_pairs(app.subject.path, loaded)
        return loaded, chosen, Pairing(origin, loaded.document, chosen)

    def submit(typed: list[str], accepted: Accept, refused: Refuse) -> None:
        def show(found: tuple[LoadedConfig, dict[str, str], Pairing]) -> None:
            accepted()
            app.push_screen(ColumnMapper(app, origin, *found))

        run_in_background(app, partial(read, *typed), show, refused)

    near = [Path("config.toml"), app.subject.path.with_name("config.toml"), app.subject.bench.config]
    config = origin["bench"] or str(next((path for path in near if path.is_file()), near[0]))
    fields = [Field("configuration", config), Field("procedure", hint="the bench's usual one")]
    text = "Its derived channels, steady criteria and study will apply to this log."
    app.push_screen(Form("Map the log to a bench", fields, submit, text))


def find_steady(app: Viewer) -> None:
    path = app.subject.path
    reported_tenths: set[int] = set()

    def progress(done: int, whole: int) -> None:
        tenths = 10 * done // max(whole, 1)
        if tenths not in reported_tenths:
            reported_tenths.add(tenths)
            app.notify(f"Looking for steady stretches: {10 * tenths} %", timeout=1)

    def search() -> tuple[str, list[Choice]]:
        verdicts = imported_runs.stretches(path, progress)
        stretches = imported_runs.described(path, verdicts)
        choices: list[Choice] = []
        if new := sum(each["steady"] and not each["state"] for each in stretches):
            label = f"Capture the {new} steady {'ones' if new > 1 else 'one'}"
            choices.append((label, partial(app.perform, partial(imported_runs.capture, path, verdicts))))
        return formatting.stretches_table(stretches, indent=""), [*choices, ("Close", do_nothing)]

    def offer(found: tuple[str, list[Choice]]) -> None:
        table, choices = found
        app.clear_notifications()
        app.choose("Steady stretches", choices, table)

    app.reduction_reader.submit("steady", search, offer, app.show_error)
