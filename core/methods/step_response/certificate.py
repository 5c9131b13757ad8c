"""A step response's part of a test report."""

from dataclasses import replace

from thermobench.core.methods.step_response.reduction import StepStudy, band_of
from thermobench.core.results.certified import Fact, ItemPart, ResultTable, alone, find
from thermobench.core.results.reduction import Reduction

_TIMES = ("start_up_time", "rise_time", "stabilisation_time", "time_constant")


def parts(study: StepStudy, reduction: Reduction) -> list[ItemPart]:
    times = [replace(alone(found), phrase=name) for name in _TIMES if (found := find(reduction, name))]
    initial, final = (find(reduction, name) for name in ("initial_temperature", "final_temperature"))
    if not (times and initial and final):
        return []
    band = band_of(study, abs(final.value - initial.value))
    facts = [Fact(initial.name, initial), Fact(final.name, final), Fact("band", f"±{band:.3g} K")]
    facts += [Fact(name, found) for name in ("rate", "overshoot") if (found := find(reduction, name))]
    return [ItemPart("test", "method_step_response", [ResultTable("results_as_measured", times)], facts=facts)]
