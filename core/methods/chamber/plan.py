"""A chamber's own plan. At each set point: the approach, the steady readings, and perhaps an opened door."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Annotated

from pydantic import Field

from thermobench.core.bench.plan.steps import Ask, AwaitAmbient, Capture, Dial, Step, Wait, set_step
from thermobench.core.config.bench import BenchConfig
from thermobench.core.config.plan import Plan
from thermobench.core.errors import InputError, at, require
from thermobench.core.methods.chamber.states import APPROACH, DOOR
from thermobench.core.methods.chamber.study import ChamberStudy, label_of
from thermobench.core.numbers import duration
from thermobench.core.results.study import require_distinct
from thermobench.core.schema import Celsius, OneOrMore, Seconds

DIAL = "dial"
OPEN, CLOSE = "open the door", "close the door"
_BEGIN_STATE = AwaitAmbient([])
_FEWEST_READINGS = 30


class PlanKeys(Plan):
    set_points: Annotated[OneOrMore[Celsius], Field(max_length=50)]
    chamber: str = "chamber"  # the output, or "dial"
    soak: Seconds = 1200.0  # after it has become steady
    record: Seconds = 1800.0
    door_open: Seconds | None = None
    after_door: Seconds = 1800.0


def steps(config: BenchConfig, plan: PlanKeys) -> list[Step]:
    study = ChamberStudy.read(config.study, "study")
    require("plan.chamber", "output", plan.chamber, [*config.output, DIAL])
    config.require_scanned("study.places", (place for place in study.places if place in config.channel))
    if plan.record < _FEWEST_READINGS * config.bench.scan_period:
        raise InputError(f"plan.record: it holds fewer than {_FEWEST_READINGS} scans; lengthen it, or scan more often")
    with at("plan.set_points"):
        require_distinct("set point", [*map(label_of, plan.set_points)])
        found = [step for celsius in plan.set_points for step in _at(config, plan, study, celsius)]
    return [*found, Dial(None, "chamber")] if plan.chamber not in config.output and plan.end_safe else found


def _at(config: BenchConfig, plan: PlanKeys, study: ChamberStudy, celsius: float) -> Iterator[Step]:
    """Each stage sets the chamber anew and waits for it, so that any of them can be redone by itself."""
    label, setting = label_of(celsius), _setting(config, plan, celsius)
    settle = Wait(None) if config.tolerances else Ask("Wait until the chamber is steady.", settled=True)
    yield from (setting, _BEGIN_STATE, settle, Wait(plan.soak, purpose="soak"), Capture(f"{label} {APPROACH}"))
    again = [setting, settle] if config.tolerances else [setting]
    yield from (*again, _BEGIN_STATE)
    behind = config.behind(study.display) if study.display in config.channel else []
    yield from (
        Ask(f"Read '{each}' and enter it.", enter=each) for each in behind if config.channel[each].kind == "manual"
    )
    yield from (Wait(plan.record + 2 * config.bench.scan_period, purpose="record"), Capture(label))
    if plan.door_open:
        yield from again
        yield Ask(f"Open the door fully, for {duration(plan.door_open)}.", deed=OPEN)
        yield Wait(plan.door_open, purpose="leave the door open")
        yield Ask("Close the door, and go on at once.", deed=CLOSE)
        yield from (_BEGIN_STATE, Wait(plan.after_door, purpose="record the recovery"), Capture(f"{label} {DOOR}"))


def _setting(config: BenchConfig, plan: PlanKeys, celsius: float) -> Step:
    if plan.chamber not in config.output:
        return Dial(celsius, "chamber")
    return replace(set_step(config, {plan.chamber: label_of(celsius)}), standing=True)
