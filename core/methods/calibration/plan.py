"""A calibration's own plan: the bath stepped through its set points, and the reference read at each."""

from typing import Annotated

from pydantic import Field

from thermobench.core.bench.plan.steps import Ask, Capture, Step, Wait, set_step
from thermobench.core.config.bench import BenchConfig
from thermobench.core.config.plan import Plan
from thermobench.core.errors import at, require
from thermobench.core.schema import Celsius, OneOrMore, Seconds


class PlanKeys(Plan):
    set_points: Annotated[OneOrMore[Celsius], Field(max_length=200)]
    reference_time: Seconds = 120.0  # on the front input, and then on the rear again
    bath: str = "bath"


def steps(config: BenchConfig, plan: PlanKeys) -> list[Step]:
    study = config.study or {}
    require("plan.bath", "output", plan.bath, config.output)
    reference = str(study.get("reference", "reference"))
    require("study.reference", "channel", reference, config.channel)
    dwell = Wait(max(plan.reference_time, 3 * config.bench.scan_period))
    rear = Ask("Push the meter's switch to REAR.", input="rear")
    reading: list[Step] = []
    if "front" in config.kinds_behind(reference):
        reading = [Ask("Push the meter's switch to FRONT, for the reference.", input="front"), dwell, rear, dwell]
    typed = [name for name in config.behind(reference) if config.channel[name].kind == "manual"]
    reading += [Ask(f"Read '{name}' and enter it.", enter=name) for name in typed]
    found: list[Step] = [rear] if "front" in config.kinds_behind(reference) else []
    for celsius in plan.set_points:
        with at("plan.set_points"):
            found += [
                set_step(config, {plan.bath: f"{celsius:g} °C"}),
                Wait(None),
                *reading,
                Capture(f"{celsius:g}"),
            ]
    return found
