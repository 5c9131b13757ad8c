"""The guarded hot plate's own plan: from a list of mean temperatures to the states that the reduction needs.

The plate heats quickly and cools over hours, so each state is warmer than the one before: a small drop, which gives
the loss offset; the full drop with the guard a little cool, which gives the imbalance slope; the full drop at balance.
A state is left out where the study already knows what it would give.
"""

import math
from functools import partial
from typing import TYPE_CHECKING, Annotated

import numpy as np
from pydantic import Field

from thermobench.core.bench.plan.steps import Capture, Set, Step, Wait, set_step
from thermobench.core.config.bench import BenchConfig
from thermobench.core.config.channels import Amount, in_unit
from thermobench.core.config.plan import Plan
from thermobench.core.errors import BenchError, InputError, at, require
from thermobench.core.methods.common.remounting_plan import remounting_steps
from thermobench.core.quality import FRESH
from thermobench.core.schema import Celsius, Count, Kelvins, OneOrMore, Section

if TYPE_CHECKING:
    from thermobench.core.run.run import Run

_SMALL_DROP = 1 / 8  # of the full one
_LEAST_DROP = 3.0  # K
_SETTLED = 0.2  # K that the hot plate may still move while its conductance is estimated
_HEADROOM = 0.8  # of a heater's power, which leaves its loop room to work


class PlateControls(Section):
    """Of the loops and the output that the procedure works."""

    hot: str = "hot"
    balance: str = "balance"
    mean: str = "mean"
    bath: str = "bath"


class PlanKeys(Plan):
    mean_temperatures: Annotated[OneOrMore[Celsius], Field(max_length=50)]
    drop: Annotated[Kelvins, Field(ge=1)] = 16.0  # at most
    imbalance: Amount = "0.1 mV"
    mountings: Annotated[Count, Field(ge=1, le=10)] = 1
    names: PlateControls = PlateControls()


def steps(config: BenchConfig, plan: PlanKeys) -> list[Step]:
    study, names = config.study or {}, plan.names
    if study.get("reduction") == "stepwise":
        raise InputError('plan: its states have one drop, not one power, so set study.reduction = "plane"')
    require("plan.names.hot", "loop", names.hot, config.loop)
    require("plan.names.balance", "loop", names.balance, config.loop)
    require("plan.names.mean", "loop", names.mean, config.loop)
    require("plan.names.bath", "output", names.bath, config.output)
    apparatus = study.get("apparatus", {})
    knows_all = study.get("reduction") == "direct" or "characterisation" in apparatus
    imbalance = in_unit("plan.imbalance", plan.imbalance, config.unit_of(names.balance))
    states = []
    if not knows_all and "loss_offset" not in apparatus:
        states.append(("low", _SMALL_DROP, 0.0))
    if not knows_all and "imbalance_slope" not in apparatus:
        states.append(("off-balance", 1.0, -abs(imbalance)))
    found: list[Step] = []
    for mean in sorted(set(plan.mean_temperatures)):
        before = None
        for label, part, target in [*states, ("balanced", 1.0, 0.0)]:
            with at(f"plan: a mean of {mean:g} °C with a drop of {part * plan.drop:g} K cannot be reached"):
                set_step(config, _settings(plan, mean, part * plan.drop, target))
            values = partial(_within_reach, plan, mean, part, target)
            # Where only the balance changes, the specimen is left as it has settled.
            setting = set_step(config, {names.balance: target}).values if part == before else values
            found += [Set(f"go to {mean:g} °C, {label}", setting), Wait(None, values), Capture(f"{mean:g} {label}")]
            before = part
    again = partial(_within_reach, plan, mean, 1.0, 0.0)
    settle: list[Step] = [Set(f"go to {mean:g} °C, balanced", again), Wait(None, again)]
    outputs = [config.output_of(name) for name in (names.hot, names.balance, names.bath)]
    return found + remounting_steps(config, outputs, plan.mountings, f"{mean:g} balanced", settle)


def _settings(plan: PlanKeys, mean: float, drop: float, imbalance: float) -> dict[str, str]:
    names = plan.names
    return {
        names.bath: f"{mean - drop / 2:.2f} °C",
        names.hot: f"{mean + drop / 2:.2f} °C",
        names.balance: f"{imbalance:g}",
        names.mean: f"{mean:g} °C",
    }


def _within_reach(plan: PlanKeys, mean: float, part: float, imbalance: float, run: "Run") -> dict[str, str]:
    largest = _largest_drop(plan, run)
    if largest < min(_LEAST_DROP, plan.drop):
        raise BenchError(
            f"the heater can hold a drop of only {largest:.1f} K across this specimen, and a result needs "
            f"{_LEAST_DROP:g} K; raise the heater's max, or use a thicker specimen"
        )
    return _settings(plan, mean, part * min(plan.drop, largest), imbalance)


def _largest_drop(plan: PlanKeys, run: "Run") -> float:
    """What the heater can hold across this specimen, going by the last scans. Infinite while they cannot tell."""
    config, hot = run.config, run.config.loop[plan.names.hot]
    names = [(config.study or {}).get("channels", {}).get("power", "power"), hot.channel]
    names.append(config.loop[plan.names.mean].channel)
    scans = run.read(run.file.extent()[1] - config.steady.set_length / 3)
    columns = [run.converter.column[name] for name in names]
    rows = scans.values[:, columns][(scans.quality[:, columns] == FRESH).all(axis=1)]
    if len(rows) < 2 or np.ptp(rows[:, 1]) > _SETTLED:
        return math.inf
    watts, warm, middle = (run.converter.unit_of(n).to_si(v) for n, v in zip(names, rows.mean(axis=0), strict=True))
    most = _HEADROOM * config.output[hot.output].power(config.highest(hot.output))
    return math.floor(20 * most * (warm - middle) / watts) / 10 if watts > 0.05 * most else math.inf
