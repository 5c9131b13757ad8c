"""What the hot wire's page shows, worked out off the screen's thread."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path

from rich.text import Text

from thermobench.core.errors import InputError, at
from thermobench.core.files.text import LARGEST_TOML, parse_toml, read_text
from thermobench.core.methods.hot_wire.curve import Span
from thermobench.core.methods.hot_wire.figures import curve_figures, power_figure
from thermobench.core.methods.hot_wire.reduction import reduce_one, run_shots, window_of
from thermobench.core.methods.hot_wire.shot_analysis import ShotAnalysis
from thermobench.core.methods.hot_wire.shots import Shot
from thermobench.core.methods.hot_wire.shots_table import read_shots
from thermobench.core.methods.hot_wire.study import WireStudy
from thermobench.core.methods.hot_wire.trace_file import file_shots
from thermobench.core.results.reduction import Figure, Reduction
from thermobench.core.run.run import Run
from thermobench.core.run.stretch import Stretch
from thermobench.core.run.study import study_table
from thermobench.core.run.systematic_errors import SystematicErrors
from thermobench.core.store.rows import AmendmentKind, State
from thermobench.tui.app.plotting.drawing import draw, series_colours
from thermobench.tui.app.widgets.plain_text import QUIET

_FIRST_LOOK, _LONGEST_SHOT = 10.0, 8000.0  # seconds


@dataclass(frozen=True)
class ShotRequest:
    """`index` counts the shots, and None follows the newest."""

    version: object  # changes when the study or the run's states do
    index: int | None
    drafts: Mapping[str | None, Span | None]  # windows that are not kept yet; None names the shot that is going
    cooling: bool
    zoom: int | None
    size: tuple[int, int] | None  # None draws nothing


@dataclass
class ShotView:
    study: WireStudy
    count: int
    index: int = 0
    shot: Shot | None = None
    is_live: bool = False  # it is still being heated
    analysis: ShotAnalysis | None = None
    reduction: Reduction | None = None
    fault: str = ""
    plots: Text = field(default_factory=Text)

    @property
    def key(self) -> str | None:
        return self.shot.name if self.shot and not self.is_live else None


class ShotLoader:
    """Belongs to one thread."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._loaded: tuple[object, WireStudy, list[Shot]] | None = None

    def _load(self, run: Run | None) -> tuple[WireStudy, list[Shot]]:
        if run is None:
            with at(self._path.name):
                study = WireStudy.read(parse_toml(read_text(self._path, LARGEST_TOML)))
                return study, file_shots(study, self._path.parent)
        study = WireStudy.read(study_table(run), "study")
        excluded = run.file.amendments(AmendmentKind.EXCLUDE_STATE)
        systematic = SystematicErrors(run.converter)
        stretches = [Stretch(run, state, systematic) for state in run.file.states() if state.name not in excluded]
        return study, run_shots(study, stretches)[0]

    def view(self, run: Run | None, recording: bool, request: ShotRequest) -> ShotView:
        if self._loaded is None or self._loaded[0] != request.version:
            self._loaded = (request.version, *self._load(run))
        _, study, kept = self._loaded
        live = _live_shot(run, study, kept) if run and recording else None
        shots = [*kept, live] if live else kept
        view = ShotView(study, len(shots))
        if not shots:
            return view
        view.index = min(len(shots) - 1, len(shots) if request.index is None else request.index)
        view.shot = shot = shots[view.index]
        view.is_live = shot is live
        try:
            view.analysis = ShotAnalysis(study, shot, request.drafts.get(view.key, window_of(study, shot)))
            view.reduction = reduce_one(study, view.analysis)
            view.reduction.results[0].budget.prepare()
        except InputError as error:
            view.fault = str(error)
        if request.size:
            view.plots = _plots(_figures(shot, view.analysis, request.cooling), request.zoom, *request.size)
        return view


def _live_shot(run: Run, study: WireStudy, kept: list[Shot]) -> Shot | None:
    """The shot that is being heated now, by the way that a captured one takes."""
    if "shots" not in run.config.method_tables:
        return None
    settings = read_shots(run.config)
    last = run.file.extent()[1]
    look = _FIRST_LOOK
    level = settings.level(run.config.channel[settings.channel].shown_unit)
    while True:
        scans = run.read(last - look, last)
        cold = scans.t[abs(scans.values[:, run.converter.column[settings.channel]]) <= level]
        if len(cold) or look > min(last, _LONGEST_SHOT):
            break
        look *= 4
    if not len(cold) or cold[-1] == scans.t[-1]:
        return None
    states = run.file.states()
    after = max((state.stop for state in states if state.stop < cold[-1]), default=0.0)
    state = State(0, run.setup.stamp, "", max(cold[-1] - run.config.steady.span, after), last, True, "")
    shots = run_shots(study, [Stretch(run, state, SystematicErrors(run.converter))])[0]
    for shot in shots:
        shot.earlier = [other for other in kept if other.began + other.duration < shot.began]
    return shots[-1] if shots else None


def _figures(shot: Shot, analysis: ShotAnalysis | None, cooling: bool) -> list[Figure]:
    if cooling and shot.cooling:
        return list(curve_figures(shot.cooling, analysis.cooling if analysis else None).values())
    half = analysis.heating if analysis else None
    first, *others = curve_figures(shot.heating, half).values()
    return [first, *filter(None, [power_figure(shot, half)]), *others]


def _plots(figures: list[Figure], zoom: int | None, width: int, height: int) -> Text:
    if zoom is not None:
        return Text("\n").join(_plot(figures[zoom % len(figures)], width, height))
    rows = [figures[first : first + 2] for first in range(0, len(figures), 2)]
    lines = []
    for row in rows:
        drawn = [_plot(figure, width // 2, height // len(rows)) for figure in row]
        lines += [Text("").join(parts) for parts in zip(*drawn, strict=False)]
    return Text("\n").join(lines)


def _plot(figure: Figure, width: int, height: int) -> list[Text]:
    """Its title stands in the top of its frame, since every line counts on a small terminal."""
    drawing = draw(figure.series, width - 1, height, colours=series_colours(figure.series))
    title = Text.assemble((f" {figure.title}", "bold"), (f" {figure.y_label}, by ln t", QUIET))
    lines = [title, *drawing.lines[1:]]
    for line in lines:
        line.truncate(width, overflow="ellipsis", pad=True)
    return lines
