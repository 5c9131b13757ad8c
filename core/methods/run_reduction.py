"""From a run's captured states to their reduction, by whichever method its study names."""

import time
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from thermobench.core import reading_notes
from thermobench.core.errors import at
from thermobench.core.methods.bench_study import checked_study
from thermobench.core.methods.catalogue import method
from thermobench.core.numbers import same_label
from thermobench.core.results.conformity import check_conformity
from thermobench.core.results.monte_carlo_check import with_monte_carlo
from thermobench.core.results.reading_checks import check_reading
from thermobench.core.results.reduction import Check, LeftOut, Listing, Reduction
from thermobench.core.results.statement_checks import check_statements
from thermobench.core.results.study import Trials
from thermobench.core.run.amended_states import states_as_they_stand
from thermobench.core.run.conversion import Converter
from thermobench.core.run.record_check import check_record
from thermobench.core.run.run import Run
from thermobench.core.run.stretch import Stretch
from thermobench.core.run.study import study_table
from thermobench.core.run.systematic_errors import SystematicErrors
from thermobench.core.store.rows import AmendmentKind
from thermobench.core.store.run_file import RunFile
from thermobench.core.uncertainty.monte_carlo import Progress


def reduce_run(
    run: Run, trials: Trials | None = None, progress: Progress | None = None, bench: Path | None = None
) -> Reduction:
    """`bench` is where saved calibrations are looked for: by default the folder above the run's."""
    table = _with_own_state_names(study_table(run), [state.name for state in run.file.states()])
    study = checked_study(run.config, table)
    excluded = run.file.amendments(AmendmentKind.EXCLUDE_STATE)
    states = [state for state in states_as_they_stand(run) if state.name not in excluded]
    chosen, converter = method(study.method), run.converter
    assert chosen.from_states is not None
    under_test = chosen.under_test(study)
    if converter.calibrations.keys() & under_test:
        kept = {name: each for name, each in converter.calibrations.items() if name not in under_test}
        converter = Converter(run.config, kept, run.excluded_channels, converter.corrections)
    systematic = SystematicErrors(converter, under_test)
    with reading_notes.collecting() as notes:
        stretches = [Stretch(run, state, systematic, is_level=chosen.steady) for state in states]
        reduction = chosen.from_states(study, stretches, bench or run.file.path.resolve().parent.parent)
    check_reading(reduction, notes, study, {**run.setup.document, "study": table})
    reduction.simulated |= run.simulated
    if states and (run.log is None or run.log["dated"]):
        reduction.date = time.strftime("%Y-%m-%d", time.localtime(run.file.utc_at(states[-1].stop)))
    reduction.title = reduction.title or run.config.bench.name
    reduction.source = reduction.source or run.file.path.name
    if states and chosen.steady:
        unsteady = [state.name for state in states if not state.steady]
        detail = f"not steady: {', '.join(unsteady)}" if unsteady else "every state was steady"
        reduction.checks.insert(0, Check("steady_state", "", not unsteady, detail))
    if names := ", ".join(systematic.without_limits):
        mend = "add a rule to the instrument's `accuracy`"
        mend = "give each an `uncertainty` in config.toml, and map the log again" if run.log else mend
        detail = f"the budget lacks the meter's limits for {names}; {mend}"
        reduction.checks.append(Check("meter_limits", "", False, detail))
    for kind, channels in systematic.misplaced.items():
        detail = f"read far from the fluid's temperature in the {kind} study: {', '.join(channels)}"
        reduction.checks.append(Check(f"{kind}_range", "", False, detail))
    if names := ", ".join(systematic.extrapolated):
        reduction.checks.append(Check("calibration_range", "", False, f"read outside the calibrated range: {names}"))
    check_record(run, reduction)
    left_out = [(f"state {name}", amendment.reason) for name, amendment in excluded.items()]
    left_out += [(f"channel {name}", reason) for name, reason in run.excluded_channels.items()]
    if left_out:
        reduction.left_out += [LeftOut(name, amendment.reason) for name, amendment in excluded.items()]
        reduction.left_out += [LeftOut(name, reason) for name, reason in run.excluded_channels.items()]
        reduction.listings.append(Listing("Excluded", ("what", "reason"), left_out))
    check_conformity(reduction, study)
    check_statements(with_monte_carlo(reduction, trials, progress))
    return reduction


def reduce_run_file(path: Path, trials: Trials | None = None, progress: Progress | None = None) -> Reduction:
    with RunFile(path) as file:
        run = Run(file)
        with at(path):
            return reduce_run(run, trials or checked_study(run.config, study_table(run)).monte_carlo, progress)


def _with_own_state_names(study: Mapping[str, Any], names: Sequence[str]) -> dict[str, Any]:
    """A study's 301.0 is the run's state 301."""
    table = dict(study)
    for key, written in study.items():
        if key in ("states", "remounted") and isinstance(written, list):
            table[key] = [same_label(str(name), names) for name in written]
        elif key == "exclude" and isinstance(written, dict):
            table[key] = {same_label(name, names): reason for name, reason in written.items()}
        elif key == "point" and isinstance(written, list):
            table[key] = [_with_own_state_names(each, names) if isinstance(each, dict) else each for each in written]
    return table
