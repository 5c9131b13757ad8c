"""A full screen: the status bar, a body, and the keys."""

from typing import ClassVar, cast

from rich.text import Text
from textual import events, on
from textual.app import ComposeResult

from thermobench.tui.app.operations import Operations
from thermobench.tui.app.subject import Snapshot
from thermobench.tui.app.viewer import LiveScreen, Viewer
from thermobench.tui.app.widgets.keys import KeyBar
from thermobench.tui.app.widgets.plain_text import QUIET, PlainText, plain
from thermobench.tui.app.widgets.status import StatusBar


def _subject_name(viewer: Viewer) -> Text:
    """What is open: its item, and its file."""
    subject = viewer.subject
    if subject.snapshot:
        name = subject.snapshot.layout.item or subject.snapshot.layout.name
    else:
        name = viewer.reduction.title if viewer.reduction else ""
    file = subject.path.stem if subject.snapshot else subject.path.name
    return Text.assemble(plain(f"{name}  " if name else "", "bold"), plain(file, QUIET))


class Page(LiveScreen):
    NAME: ClassVar[str]
    _ready = False
    _keys_refreshed_for: object = None

    @property
    def viewer(self) -> Viewer:
        return cast(Viewer, self.app)

    @property
    def operations(self) -> Operations:
        return Operations(self.viewer)

    @property
    def snapshot(self) -> Snapshot:
        """Only for the pages that a study does not have."""
        assert self.viewer.subject.snapshot is not None
        return self.viewer.subject.snapshot

    def compose(self) -> ComposeResult:
        yield StatusBar()
        snapshot = self.viewer.subject.snapshot
        if not self.viewer.demo and not (snapshot and snapshot.recording and len(self.viewer.benches) == 1):
            yield self.viewer.banner(self.viewer.subject.path)
        yield from self.compose_body()
        yield KeyBar()

    def compose_body(self) -> ComposeResult:
        raise NotImplementedError

    def update_body(self) -> None:
        """Called several times a second; it should redraw only what has changed."""
        raise NotImplementedError

    def on_mount(self) -> None:
        self._ready = True
        self.update_page()
        self.call_after_refresh(self.viewer.page_drawn)

    def on_unmount(self) -> None:
        self._ready = False

    def on_paste(self, event: events.Paste) -> None:
        self.take_paste(event.text)

    def take_paste(self, text: str) -> None:
        snapshot = self.viewer.subject.snapshot
        if snapshot and snapshot.recording and snapshot.manual_channels:
            self.viewer.show_warning("What was pasted is NOT KEPT; paste a round on the overview, page 1.")

    @on(events.ScreenResume)
    def _keep_styles(self, event: events.ScreenResume) -> None:
        event.refresh_styles = False  # they stand as they were, and Textual would draw every table anew

    def on_screen_resume(self) -> None:
        self.update_page()

    def update_page(self) -> None:
        if not self._ready:
            return
        app = self.viewer
        snapshot, reduction = app.subject.snapshot, app.reduction
        simulated = bool(snapshot and snapshot.layout.simulated) or bool(app.reduction and app.reduction.simulated)
        name = Text.assemble((" SIMULATED ", "bold reverse") if simulated else "", " ", _subject_name(app))
        self.query_one(StatusBar).show(app.pages, self.NAME, name, snapshot, app.read_error, app.key)
        self.update_body()
        keys_depend_on = (snapshot and (snapshot.recording, snapshot.ended), reduction is None)
        if keys_depend_on != self._keys_refreshed_for:
            self._keys_refreshed_for = keys_depend_on
            self.refresh_bindings()


class Canvas(PlainText):
    """For what a page draws to fit. Its size also changes when a neighbour's does."""

    def on_resize(self) -> None:
        if isinstance(self.screen, Page):
            self.screen.update_page()
