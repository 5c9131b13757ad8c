"""The heat flow meter's own plan: one steady state at each mean temperature, for a specimen or a calibration board."""

from typing import Annotated

from pydantic import Field

from thermobench.core.bench.plan.steps import Capture, Set, Step, Wait, set_step
from thermobench.core.config.bench import BenchConfig
from thermobench.core.config.plan import Plan
from thermobench.core.errors import InputError, at, require
from thermobench.core.methods.common.remounting_plan import remounting_steps
from thermobench.core.methods.heat_flow_meter.study import SAME_TEMPERATURE, HeatFlowStudy
from thermobench.core.schema import Celsius, Count, Kelvins, OneOrMore, Section
from thermobench.core.uncertainty.quantity import Quantity


class HeatFlowControls(Section):
    """Of the loops and the output that the procedure works."""

    hot: str = "hot"
    mean: str = "mean"
    bath: str = "bath"


class PlanKeys(Plan):
    mean_temperatures: Annotated[OneOrMore[Celsius], Field(max_length=50)]
    drop: Annotated[Kelvins, Field(ge=1)] = 20.0
    mountings: Annotated[Count, Field(ge=1, le=10)] = 1
    names: HeatFlowControls = HeatFlowControls()


def steps(config: BenchConfig, plan: PlanKeys) -> list[Step]:
    names, means = plan.names, sorted(set(plan.mean_temperatures))  # upward, since the hot plate cools only slowly
    require("plan.names.hot", "loop", names.hot, config.loop)
    require("plan.names.mean", "loop", names.mean, config.loop)
    require("plan.names.bath", "output", names.bath, config.output)
    known = HeatFlowStudy.read(config.study, "study").calibrate_with
    if isinstance(known, Quantity) and means[-1] - means[0] > SAME_TEMPERATURE:
        raise InputError(
            "plan: study.calibrate_with holds at one temperature; plan one, or give the board's certificate"
        )
    found: list[Step] = []
    for mean in means:
        targets = {names.bath: mean - plan.drop / 2, names.hot: mean + plan.drop / 2, names.mean: mean}
        with at(f"plan: a mean of {mean:g} °C with a drop of {plan.drop:g} K cannot be reached"):
            setting = set_step(config, {name: f"{celsius:.2f} °C" for name, celsius in targets.items()})
        found += [Set(f"go to {mean:g} °C", setting.values), Wait(None), Capture(f"{mean:g}")]
    outputs = [config.output_of(names.hot), names.bath]
    return found + remounting_steps(config, outputs, plan.mountings, f"{means[-1]:g}", found[-3:-1])
