"""A survey's own plan. At each set point: the stability record, the heights, and then the holes."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import Annotated

from pydantic import Field

from thermobench.core.bench.plan.ambient import AmbientLimit
from thermobench.core.bench.plan.steps import MOST_STEPS, Ask, AwaitAmbient, Capture, Dial, Move, Step, Wait, set_step
from thermobench.core.config.bench import BenchConfig
from thermobench.core.config.plan import Plan
from thermobench.core.errors import InputError, at, require
from thermobench.core.methods.zone.checks import HUMIDITY, ROOM, ROOM_SWING
from thermobench.core.methods.zone.positions import Position, home_holes
from thermobench.core.methods.zone.stability import WINDOWS
from thermobench.core.methods.zone.study import ZoneStudy
from thermobench.core.numbers import millimetres
from thermobench.core.results.study import require_distinct
from thermobench.core.schema import Celsius, Count, Label, Metres, OneOrMore, Seconds
from thermobench.core.units import convert, unit

DIAL = "dial"
_SCANNED, _TYPED = 20, 4  # readings at each position
_TYPED_INTERVAL = 120.0  # of a stability record
_LONGEST_SCAN = WINDOWS[0] / 3  # a stability record with longer gaps is refused
_LONGEST_NAME = 76  # of a state, before its " #2"
_MOST_HEIGHTS = 100


class PlanKeys(Plan):
    set_points: Annotated[OneOrMore[Celsius], Field(max_length=100)]
    furnace: str = "furnace"  # the output, or "dial"
    top: Metres | None = None  # by default the highest of the study's heights
    step: Metres = 0.01
    holes: list[Label] | None = None  # to visit; by default all that need it
    readings: Annotated[Count, Field(ge=2, le=1000)] | None = None
    soak: Seconds = 1200.0  # at a new set point, after it has become steady
    settle: Seconds = 300.0  # after a move, where the thermometers are not watched


def room_limits(config: BenchConfig, study: ZoneStudy) -> list[AmbientLimit]:
    limits = []
    if name := study.channels.room:
        shown = unit(config.channel[name].shown_unit)
        low, high = (convert(celsius, unit("°C"), shown) for celsius in ROOM)
        limits.append(AmbientLimit(name, shown.text, low, high, 2 * ROOM_SWING / shown.factor))
    if name := study.channels.humidity:
        shown = unit(config.channel[name].shown_unit)
        limits.append(AmbientLimit(name, shown.text, HUMIDITY[0] / shown.factor, HUMIDITY[1] / shown.factor))
    return limits


def steps(config: BenchConfig, plan: PlanKeys) -> list[Step]:
    study = ZoneStudy.read(config.study, "study")
    survey, found = _SurveyPlanner(config, plan, study), list[Step]()
    with at("plan.set_points"):
        require_distinct("set point", [f"{celsius:g} °C" for celsius in plan.set_points])
    for celsius in plan.set_points:
        positions = [Position(celsius, "stability"), *survey.axial(celsius), *survey.radial(celsius)]
        for position in positions:
            found += survey.stage(position, notes_room=position in (positions[0], positions[-1]))
            if len(found) > MOST_STEPS:
                raise InputError(f"plan: it has more than {MOST_STEPS} steps; take fewer set points or readings a run")
    return [*found, Dial(None)] if survey.by_dial and plan.end_safe else found


class _SurveyPlanner:
    def __init__(self, config: BenchConfig, plan: PlanKeys, study: ZoneStudy) -> None:
        self._config, self._plan, self._study = config, plan, study
        require("plan.furnace", "output", plan.furnace, [*config.output, DIAL])
        self.by_dial = plan.furnace not in config.output
        self._typed = [self._entries(name) for name in study.thermometers if self._entries(name)]
        if 0 < len(self._typed) < len(study.thermometers):
            raise InputError("study: some thermometers are typed and some scanned; they must be read alike")
        for name in study.thermometers:
            if "front" in config.kinds_behind(name):
                raise InputError(f"study: '{name}' is on the front input, so it is read alone; move it to a card")
        if config.bench.scan_period > _LONGEST_SCAN:
            raise InputError(f'bench.scan_period: a stability record needs "{_LONGEST_SCAN:g} s" or less')
        watched = {each for name in config.tolerances for each in config.behind(name)}
        self._watched = watched.issuperset(study.thermometers)
        self._room = AwaitAmbient(room_limits(config, study))

    def _entries(self, name: str | None) -> list[Ask]:
        behind = self._config.behind(name) if name else []
        typed = [each for each in behind if self._config.channel[each].kind == "manual"]
        return [Ask(f"Read '{each}' and enter it.", enter=each) for each in typed]

    def axial(self, celsius: float) -> list[Position]:
        study, plan = self._study, self._plan
        if not (top := plan.top or max(study.heights or [0.0])):
            raise InputError('plan.top: this key is missing; say how high to go, like top = "40 mm"')
        if max(study.heights or [0.0]) > top + 1e-9:
            raise InputError(f"plan.top: study.heights goes above {millimetres(top)}; raise it, or leave it out")
        if top / plan.step > _MOST_HEIGHTS:
            raise InputError(f"plan.step: it makes more than {_MOST_HEIGHTS} heights; take a longer one")
        own = [home_holes(study)[name] for name in study.moving]
        for hole in study.block.holes:
            if hole.name in own and hole.depth and top >= hole.depth:
                raise InputError(f"plan.top: hole '{hole.name}' is only {millimetres(hole.depth)} deep; go less high")
        regular = (count * plan.step for count in range(math.ceil(top / plan.step)))
        heights = sorted({round(height, 5) for height in (*regular, *(study.heights or ()), top)})
        back = [Position(celsius, "axial", back=True)] if study.procedure == "swapped-pair" else []
        return [*(Position(celsius, "axial", height) for height in heights), *back]

    def radial(self, celsius: float) -> list[Position]:
        study = self._study
        paired = study.procedure == "swapped-pair"
        taken = [study.reference_hole] if paired else list(home_holes(study).values())
        free = [hole.name for hole in study.block.holes if hole.name not in taken]
        holes = free if self._plan.holes is None else list(dict.fromkeys(self._plan.holes))
        for hole in holes:
            require("plan.holes", "hole to visit called", hole, free)
        if paired and not holes:
            raise InputError("plan.holes: a swapped pair needs a hole to visit; name one")
        visitors = [*study.moving, *study.fixed] if paired else study.moving[:1]
        return [Position(celsius, "radial", thermometer=name, hole=hole) for hole in holes for name in visitors]

    def stage(self, position: Position, notes_room: bool) -> Iterator[Step]:
        """Each stage asks for all that it needs, so that any of them can be redone by itself."""
        config, plan, noted = self._config, self._plan, self._study.channels
        if len(position.name) > _LONGEST_NAME:
            raise InputError(f"study.block.holes: '{position.name}' is too long to name a state; shorten the names")
        if self.by_dial:
            yield Dial(position.set_point)
        else:
            with at("plan.set_points"):
                yield replace(set_step(config, {plan.furnace: f"{position.set_point:g} °C"}), standing=True)
        yield Move(position.places(self._study))
        if config.tolerances:
            yield Wait(None)
        if position.kind == "stability":
            yield Wait(plan.soak, purpose="soak")
        elif not self._watched:
            yield Wait(plan.settle, purpose="settle")
        if self._typed or not config.tolerances:
            yield Ask("Wait until the thermometers' readings are steady.", settled=True)
        yield self._room
        if notes_room:
            yield from (*self._entries(noted.room), *self._entries(noted.humidity))
        if position.kind != "stability" and not position.height:
            yield from self._entries(noted.display)
        yield from self._record() if position.kind == "stability" else self._readings()
        yield Capture(position.name)

    def _record(self) -> list[Step]:
        window = self._study.stability_window
        if not self._typed:
            return [Wait(window + 2 * self._config.bench.scan_period, purpose="record the stability")]
        read = self._entries(self._study.reference_thermometer)
        later: list[Step] = [Wait(_TYPED_INTERVAL), *read]
        return [*read, *later * math.ceil(window / _TYPED_INTERVAL)]

    def _readings(self) -> list[Step]:
        if not self._typed:
            count = self._plan.readings or _SCANNED
            return [Wait(count * self._config.bench.scan_period, purpose="take readings")]
        # There and back, so that a steady drift of the furnace falls on all of them alike.
        sweeps = (self._typed[::-1] if count % 2 else self._typed for count in range(self._plan.readings or _TYPED))
        return [ask for sweep in sweeps for asks in sweep for ask in asks]
