"""The hot wire's own plan: let the specimen come to rest, heat it, and repeat. The recorder captures each shot."""

from dataclasses import replace
from typing import Annotated, Literal

from pydantic import Field

from thermobench.core.bench.plan.steps import Ask, Step, Wait, set_step
from thermobench.core.config.bench import BenchConfig
from thermobench.core.config.plan import Plan
from thermobench.core.errors import InputError, at, require
from thermobench.core.methods.hot_wire.shots_table import ShotsTable, read_shots
from thermobench.core.numbers import duration
from thermobench.core.schema import Count, OneOrMore, Seconds, Section, exact
from thermobench.core.units import unit

_SENSING = 0.002  # of the power: enough to read the wire's temperature at rest
_HAND = 20.0  # seconds for the operator to reach an external source
_LAST_SCANS = 2.0  # seconds in which the recorder sees that the heating has ended


class WireControls(Section):
    """Of the loop that the procedure works."""

    power: str = "power"


class PlanKeys(Plan):
    source: Literal["supply", "external"] = "supply"
    power: OneOrMore[Annotated[float, Field(gt=0), exact("W")]] | None = None  # the shots take them in turn
    duration: Annotated[Seconds, Field(ge=5, le=7200)]
    shots: Annotated[Count, Field(ge=1, le=100)] = 1
    rest: Seconds | None = None  # between shots, at the least; by default ten times the duration
    names: WireControls = WireControls()


def steps(config: BenchConfig, plan: PlanKeys) -> list[Step]:
    table = read_shots(config)
    if plan.source == "external":
        shots = [_external(plan)]
    elif plan.power:
        shots = [_from_supply(config, plan, table, power) for power in plan.power]
    else:
        raise InputError('plan.power: this key is missing; add it, like power = "0.2 W"')
    found = list(shots[0])
    for number in range(1, max(plan.shots, len(shots))):
        found += [Wait(plan.rest or 10 * plan.duration, purpose="rest"), *shots[number % len(shots)]]
    return found


def _external(plan: PlanKeys) -> list[Step]:
    ask = Ask(f"Confirm, and then switch the external source on for {duration(plan.duration)}.")
    return [ask, Wait(plan.duration + _HAND)]


def _from_supply(config: BenchConfig, plan: PlanKeys, table: ShotsTable, power: float) -> list[Step]:
    loop = plan.names.power
    require("plan.names.power", "loop", loop, config.loop)
    name = config.loop[loop].output
    if config.loop_kind(loop) != "power" or not config.output[name].ballast:
        raise InputError(f"plan: loop '{loop}' must hold a power, and output.{name} needs its ballast")
    shown = unit(config.channel[table.channel].shown_unit)
    level = table.level(shown.text) * shown.factor
    if shown.dimension == unit("W").dimension and not 2 * _SENSING * power < level < power / 2:
        raise InputError(f"shots.above: for a power of {power:g} W, make it about {power / 40:.2g} W")
    output = config.output[name]
    with at("plan.power"):
        heat = set_step(config, {loop: f"{power:g} W"})
        config.set_point(name, f"{output.for_power(power):.6g}")
        sense = set_step(config, {name: f"{output.for_power(_SENSING * power):.4g}"})
    sensing = replace(sense, text="read the wire at rest")
    return [
        sensing,
        Wait(None),
        replace(heat, text=f"heat with {power:g} W"),
        Wait(plan.duration, purpose="heat"),
        sensing,
        Wait(_LAST_SCANS),
    ]
