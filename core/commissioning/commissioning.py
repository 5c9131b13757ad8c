"""Commissioning from its start to its record."""

import json
import time
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from thermobench.core.commissioning.contact import Site
from thermobench.core.commissioning.findings import AbandonedError, Finding, Notebook, Offer, Operator, Verdict
from thermobench.core.commissioning.line_search import reach
from thermobench.core.commissioning.output_trials import OutputTrials, own_channels
from thermobench.core.commissioning.reading_trials import ReadingTrials
from thermobench.core.commissioning.record import Commissioning
from thermobench.core.commissioning.trial_run import trial_run
from thermobench.core.errors import BenchError, InputError
from thermobench.core.files.output import new_file
from thermobench.core.methods.bench_hooks import scan_hooks
from thermobench.core.report.certificates.numbering import file_stem
from thermobench.core.report.saving import require_writable, save_document
from thermobench.core.service import client, start_stop
from thermobench.core.service.config_draft import ConfigDraft
from thermobench.core.service.factory import InstrumentFactory
from thermobench.core.service.folder import BenchFolder

_SIMULATED_SPEED = 50.0
_QUICKEST_SCANS = 3.0  # seconds
_SIMULATOR = "SIMULATED"  # stands in every simulator's identity, however it is reached
# A reversed or swapped sensor is what the pulses look for, so it must not trip them. Without a cut-out, no request
# can pass a heater's safe power. The interlocks stay as they are.
_WHILE_TRYING = ("safety.plausibility=false", "safety.hardware_cutout=false", "safety.resume_heating=false")


def commission(
    factory: InstrumentFactory, bench: BenchFolder, operator: Operator, path: Path | None = None, replace: bool = False
) -> Commissioning:
    """`path` is the record's, and the transcripts go beside it. They are written however early it ends."""
    site, notebook = Site(factory, bench), Notebook(operator)
    config = site.load().config
    if not config.instrument:
        raise InputError(f"{bench.config}: it has no instrument, so there is nothing to commission")
    if bench.recorder() or bench.supervisor() or start_stop.may_be_on(bench):
        raise BenchError("a run is going, or was not ended; end it with `thermobench stop` first")
    if path is None:
        (folder := bench.path / "commissioning").mkdir(exist_ok=True)
        path = folder / time.strftime("%Y-%m-%d_%H%M%S.html")
    require_writable(path, replace)
    for name in config.instrument:
        bench.transcript(name).unlink(missing_ok=True)
    before, abandoned = bench.latest_run(), ""
    try:
        _try_everything(site, notebook)
    except AbandonedError as error:
        abandoned = str(error)
    except BenchError as error:
        abandoned = str(error)
        notebook.note("bench", "trials", Verdict.FAULT, f"They could not go on: {abandoned.rstrip('.')}.")
    except KeyboardInterrupt:
        abandoned = "the operator interrupted it"
    offers, run = _offer(site, notebook), bench.latest_run()
    identities = [each.detail for each in notebook.findings if each.fact == "identity"]
    record = Commissioning(
        config.bench.name or bench.path.resolve().name,
        client.operator(),
        config.simulated or any(_SIMULATOR in each for each in identities),
        notebook.findings,
        offers,
        abandoned,
        bench.name_of(run) if run and run != before else "",
        _keep_transcripts(bench, list(config.instrument), notebook.findings, path),
        path,
    )
    save_document(record.document(), record.as_json(), path, replace)
    return record


def _try_everything(site: Site, notebook: Notebook) -> None:
    config = site.load().config
    reached = {name: changes for name in config.instrument if (changes := reach(site, name, notebook)) is not None}
    for name, changes in reached.items():
        site = site.changed([*changes, f"instrument.{name}.transcript=true"])
    slowest = 0.0
    for name in reached:
        (trials := ReadingTrials(site, name, notebook)).work()
        slowest = max(slowest, trials.sweep_time)
        if not site.bench.transcript(name).exists():  # nothing was read from it, and its outputs may not be tried
            with site.contact(name):
                pass
    if config.output and len(reached) < len(config.instrument):
        notebook.note("bench", "outputs", Verdict.NOT_TRIED, "They are tried only when every instrument answers.")
    elif config.output:
        _try_outputs(site, slowest, notebook)


def _try_outputs(site: Site, sweep_time: float, notebook: Notebook) -> None:
    config = site.load().config
    question = "Begin a short run to try the outputs? Each is asked about, and at its end all go to their safe state."
    if not notebook.operator.allows_heat(question):
        notebook.note("bench", "outputs", Verdict.NOT_TRIED, "The operator did not allow it.")
        return
    site, is_fast = site.changed(_WHILE_TRYING), scan_hooks(config).fast_scanning
    if not is_fast:
        period = f"bench.scan_period={max(_QUICKEST_SCANS, 1.5 * sweep_time):.2g} s"
        site = site.changed([period, *own_channels(config, site.factory.capabilities(config))])
    with trial_run(site, _SIMULATED_SPEED if config.wholly_simulated and not is_fast else 1.0, notebook) as run:
        trials = OutputTrials(run, site.load().config, site.factory.capabilities(config), notebook)
        trials.try_keys()
        if is_fast:
            why = "On a bench that scans this quickly, a pulse of minutes is not a small one; try a short shot."
            notebook.note("bench", "pulses", Verdict.NOT_TRIED, why)
        else:
            trials.give_pulses()


def _offer(site: Site, notebook: Notebook) -> dict[Offer, bool]:
    written = dict.fromkeys(notebook.offers, False)
    with suppress(AbandonedError, KeyboardInterrupt):
        for offer in filter(notebook.operator.accepts, notebook.offers):
            try:
                draft = ConfigDraft(site.factory, site.bench.config)
                draft.edit((offer.table, offer.name), {offer.key: offer.value})
                draft.save()
                written[offer] = True
            except (BenchError, OSError) as error:
                notebook.note(site.bench.config.name, offer.key, Verdict.FAULT, f"It was not written: {error}.")
    return written


def _keep_transcripts(
    bench: BenchFolder, names: Sequence[str], findings: Sequence[Finding], record: Path
) -> list[Path]:
    """Each begins with what was found of its instrument, so that it can be passed on alone."""
    kept = []
    for name in (name for name in names if bench.transcript(name).exists()):
        heading = "".join(
            f"# {json.dumps(str(each), ensure_ascii=False)}\n" for each in findings if each.subject == name
        )
        kept.append(record.with_name(f"{record.stem}-{file_stem(name)}.transcript"))
        with new_file(kept[-1], replace=True) as scratch:
            scratch.write_bytes(heading.encode() + bench.transcript(name).read_bytes())
        bench.transcript(name).unlink()
    return kept
