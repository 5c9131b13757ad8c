"""A step response's part of a test report."""

from thermobench.core.results.certified import Fact, ItemPart, ResultTable, alone, find
from thermobench.core.results.reduction import Reduction
from thermobench.core.results.study import Study

_TIMES = ("start_up_time", "rate", "stabilisation_time", "overshoot", "time_constant")


def parts(study: Study, reduction: Reduction) -> list[ItemPart]:
    if (rise := find(reduction, "rise_time")) is None:
        return []
    facts = [Fact(name, find(reduction, name)) for name in ("initial_temperature", "final_temperature")]
    facts += [Fact(name, found) for name in _TIMES if (found := find(reduction, name))]
    tables = [ResultTable("results_as_measured", [alone(rise, "rise_time")])]
    return [ItemPart("test", "method_step_response", tables, facts=facts)]
