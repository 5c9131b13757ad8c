"""From a study's file or a run to its reduction, by whichever method it names."""

from pathlib import Path

from thermobench.core import reading_notes
from thermobench.core.errors import at
from thermobench.core.files.text import LARGEST_TOML, parse_toml, read_text
from thermobench.core.methods.catalogue import method, read_study
from thermobench.core.results.conformity import check_conformity
from thermobench.core.results.monte_carlo_check import with_monte_carlo
from thermobench.core.results.reading_checks import check_reading
from thermobench.core.results.reduction import Reduction
from thermobench.core.results.statement_checks import check_statements
from thermobench.core.results.study import Trials
from thermobench.core.store.schema import is_run
from thermobench.core.uncertainty.monte_carlo import Progress


def reduce_study(path: Path, trials: Trials | None = None, progress: Progress | None = None) -> Reduction:
    """`trials` asks for a Monte Carlo evaluation in place of the one that the study may ask for."""
    text = read_text(path, LARGEST_TOML)
    with at(path):
        study = read_study(written := parse_toml(text), folder=path.parent)
        with reading_notes.collecting() as notes:
            reduction = method(study.method).from_files(study, path.parent)
        reduction.simulated |= bool(method(study.method).simulated_inputs(study))
        check_reading(reduction, notes, study, written)
        check_conformity(reduction, study)
        check_statements(with_monte_carlo(reduction, trials or study.monte_carlo, progress))
        return reduction


def reduce_file(path: Path, trials: Trials | None = None, progress: Progress | None = None) -> Reduction:
    """A study or a run."""
    if not is_run(path):
        return reduce_study(path, trials, progress)
    from thermobench.core.methods.run_reduction import reduce_run_file  # a study need not wait for a bench's keys

    return reduce_run_file(path, trials, progress)
