"""A calibration's own plan: the bath stepped through its set points, and the reference read at each."""

from typing import Annotated

from pydantic import Field

from thermobench.core.bench.plan.steps import Ask, AwaitAmbient, Capture, Dial, Step, Wait, set_step
from thermobench.core.config.bench import BenchConfig
from thermobench.core.config.plan import Plan
from thermobench.core.errors import at, require
from thermobench.core.methods.calibration.study import CalibrationStudy
from thermobench.core.schema import Celsius, Count, OneOrMore, Seconds

DIAL = "dial"


class PlanKeys(Plan):
    set_points: Annotated[OneOrMore[Celsius], Field(max_length=200)]
    reference_time: Seconds = 120.0  # on the front input, and then on the rear again
    bath: str = "bath"  # the output, or "dial"
    readings: Annotated[Count, Field(ge=1, le=100)] = 1  # of each typed thermometer at a point


def steps(config: BenchConfig, plan: PlanKeys) -> list[Step]:
    study = config.study or {}
    require("plan.bath", "output", plan.bath, [*config.output, DIAL])
    reference = str(study.get("reference", "reference"))
    require("study.reference", "channel", reference, config.channel)
    dwell = Wait(max(plan.reference_time, 3 * config.bench.scan_period))
    rear = Ask("Push the meter's switch to REAR.", input="rear")
    reading: list[Step] = []
    if "front" in config.kinds_behind(reference):
        reading = [Ask("Push the meter's switch to FRONT, for the reference.", input="front"), dwell, rear, dwell]
    thermometers = [reference, *(CalibrationStudy.read(study, "study").sensors or ())]
    behind = dict.fromkeys(name for each in thermometers if each in config.channel for name in config.behind(each))
    typed = [name for name in behind if config.channel[name].kind == "manual"]
    reading += [Ask(f"Read '{name}' and enter it.", enter=name) for name in typed] * plan.readings
    # What no scan watches, the operator judges; the state is then the readings that follow.
    by_eye: list[Step] = [Ask("Wait until the thermometers' readings are steady.", settled=True), AwaitAmbient([])]
    settle = [Wait(None)] if config.tolerances else by_eye
    found: list[Step] = [rear] if "front" in config.kinds_behind(reference) else []
    for celsius in plan.set_points:
        with at("plan.set_points"):
            found += [
                set_step(config, {plan.bath: f"{celsius:g} °C"})
                if plan.bath in config.output
                else Dial(celsius, "bath"),
                *settle,
                *(reading or ([] if config.tolerances else [dwell])),
                Capture(f"{celsius:g}"),
            ]
    return [*found, Dial(None, "bath")] if plan.bath not in config.output and plan.end_safe else found
