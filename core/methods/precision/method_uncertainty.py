"""u_m: given in the study, or taken from the budget of another."""

from pathlib import Path

from thermobench.core.errors import InputError, at, suggest
from thermobench.core.files.text import LARGEST_TOML, parse_toml, read_text
from thermobench.core.methods.precision.study import BorrowedUncertainty, GivenUncertainty
from thermobench.core.methods.reducing import reduce_file
from thermobench.core.results.reduction import Result
from thermobench.core.store.schema import is_run
from thermobench.core.uncertainty.model import Input
from thermobench.core.uncertainty.quantity import Quantity
from thermobench.core.units import unit


def method_error(written: GivenUncertainty | BorrowedUncertainty, mean: float, unit_text: str, folder: Path) -> Input:
    """A correction of zero. `mean` is in SI units."""
    own = unit(unit_text)
    with at("method_uncertainty"):
        if isinstance(written, GivenUncertainty):
            size = f"{written.u[0]!r} {written.u[1]}"
            given = Quantity.read({"value": own.from_si(mean), "unit": unit_text, "u": size}).input("")
            return Input("method", 0.0, given.u, own.difference.text, description="u_m, as given", stated=given.stated)
        result = _result(written, folder / written.study)
        if unit(result.unit).dimension != own.dimension:
            raise InputError(
                f"{result.label} of {written.study} is in {result.unit or 'no unit'} and the readings are in "
                f"{unit_text or 'no unit'}; name another result, or give the readings' unit"
            )
        u, described = result.u * unit(result.unit).factor, f"u_m, from {result.label} of {written.study}"
        return Input("method", 0.0, u, own.difference.text, dof=result.dof, description=described)


def _result(written: BorrowedUncertainty, path: Path) -> Result:
    if not is_run(path) and parse_toml(read_text(path, LARGEST_TOML)).get("method") == "precision":
        raise InputError(f"{path} is a precision study; name the study that holds the method's own budget")
    results = reduce_file(path).results
    if written.result:
        found = [result for result in results if result.name == written.result]
        if not found:
            raise InputError(
                f"there is no result '{written.result}'; {suggest(written.result, (r.name for r in results))}"
            )
    else:
        found = [result for result in results if result.main] or results
    chosen = [result for result in found if written.point in (None, result.point)]
    if len(chosen) != 1:
        choices = ", ".join(result.label for result in found[:12]) or "no result"
        raise InputError(f'{path} has {choices}; name one, like {{ study = "...", result = "...", point = "..." }}')
    return chosen[0]
