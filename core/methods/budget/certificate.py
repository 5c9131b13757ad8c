"""The part of a test report that a user's own model gives."""

from thermobench.core.results.certified import ItemPart, ResultTable, alone
from thermobench.core.results.reduction import Reduction
from thermobench.core.results.study import Study


def parts(study: Study, reduction: Reduction) -> list[ItemPart]:
    lines = [alone(result, label=result.name.replace("_", " ")) for result in reduction.results if result.main]
    return [ItemPart("test", "method_budget", [ResultTable("results_as_measured", lines)])]
