"""All that a report states, gathered once for the page and the workbook."""

import copy
import time
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from pydantic import TypeAdapter

from thermobench.core.errors import at, first_few
from thermobench.core.files.text import LARGEST_TOML, parse_toml, read_text
from thermobench.core.methods.bench_study import checked_study
from thermobench.core.methods.catalogue import method, read_study
from thermobench.core.methods.reducing import reduce_study
from thermobench.core.methods.run_reduction import reduce_run
from thermobench.core.numbers import with_unit
from thermobench.core.report import run_details
from thermobench.core.report.certificates.laboratory import laboratory_name
from thermobench.core.report.digest import Digest, file_part, run_part, tracking_reads
from thermobench.core.report.wording import Wording, wording_for
from thermobench.core.results.job import Items, Particulars
from thermobench.core.results.reduction import Check, Listing, Reduction
from thermobench.core.run.record_check import check_record
from thermobench.core.run.run import Run
from thermobench.core.run.study import study_table
from thermobench.core.store.run_file import RunFile
from thermobench.core.store.schema import is_run
from thermobench.core.uncertainty.monte_carlo import Progress
from thermobench.core.version import VERSION

_SPECIMEN = ("item", "specimen", "reference_material", "probe")
_EQUIPMENT = ("apparatus", "transducer", "wire", "block", "certificate", "drift", "resolution")
_HEADING = ("method", "title", "source", "date", "report")
_AMOUNTS = {"value", "u", "expanded", "half_width", "readings"}
_LONGEST = 600


@dataclass
class ReportData:
    path: Path
    reduction: Reduction
    study: Mapping[str, Any]  # as it is written
    files: list[Path]
    digest: Digest
    details: run_details.RunDetails = field(default_factory=run_details.RunDetails)
    wording: Wording = field(default_factory=Wording)
    made: float = field(default_factory=time.time)

    @property
    def title(self) -> str:
        return self.reduction.title or self.path.name

    @property
    def failed(self) -> list[Check]:
        return [check for check in self.reduction.checks if not check.passed]

    @property
    def verdict(self) -> str:
        checks, failed = len(self.reduction.checks), len(self.failed)
        if failed:
            return f"{failed} of {checks} check{'s' if checks > 1 else ''} FAILED"
        return {0: "No checks were made", 1: "The one check passed"}.get(checks, f"All {checks} checks passed")

    @property
    def program(self) -> str:
        return f"Thermobench {VERSION}"

    @property
    def stated(self) -> Particulars:
        return Particulars.read(self.study.get("report", {}), "report")

    @property
    def particulars(self) -> list[tuple[str, str]]:
        """What a report must state is there even if it is unknown, so that the gap shows."""
        stated, details = self.stated, self.details
        specimen = self.study.get("specimen")
        named = specimen.get("name", "") if isinstance(specimen, dict) else ""
        items = TypeAdapter(Items).validate_python(self.study.get("item", {})).values()
        identities = first_few(
            [item.serial or item.description for item in items if item.serial or item.description], 8
        )
        required = {
            "Laboratory": stated.laboratory or details.laboratory or laboratory_name(self.path.resolve().parent),
            "Operator": stated.operator or details.operators,
            "Specimen or item": stated.item or identities or named,
            "Measured": details.period or str(self.study.get("date", "")),
        }
        optional = {
            "Report number": stated.number,
            "Customer": str(stated.customer) or details.customer,
            "Order": stated.order,
            "Received": str(stated.received or ""),
            "Place of the work": stated.location,
            "Procedure": stated.procedure,
            "Departures from it": stated.departures,
            "Standards": ", ".join(stated.standards),
            "Method": self.reduction.method.replace("-", " "),
            "Data": self.path.name,
            "Source": "" if self.reduction.source == self.path.name else self.reduction.source,
            "Remarks": stated.remarks,
        }
        rows = [(key, text or "not stated") for key, text in required.items()]
        return rows + [(key, text) for key, text in optional.items() if text]

    @property
    def circumstances(self) -> dict[str, list[Listing]]:
        stated, details = self.stated, self.details
        sections = {
            "Specimen": [self._keys(_SPECIMEN)],
            "Equipment and calibrations": [
                Listing("", (), [[each] for each in stated.equipment]),
                self._keys(_EQUIPMENT),
                *details.equipment,
            ],
            "Conditions": [Listing("", (), [[stated.conditions]] if stated.conditions else []), *details.conditions],
        }
        return {title: [each for each in listings if each.rows] for title, listings in sections.items()}

    @property
    def appendices(self) -> list[Listing]:
        others = [key for key in self.study if key not in (*_HEADING, *_SPECIMEN, *_EQUIPMENT)]
        settings = Listing("Settings of the study", (), self._keys(tuple(others)).rows)
        return [settings, *self.details.history] if settings.rows else list(self.details.history)

    def _keys(self, keys: tuple[str, ...]) -> Listing:
        rows = [row for key in keys if key in self.study for row in _rows(key, self.study[key], self.wording)]
        return Listing("", (), rows)


def _rows(key: str, body: object, wording: Wording) -> Iterator[list[str]]:
    if isinstance(body, dict) and not _is_quantity(body):
        parts = [(f"{key}: {name}", each) for name, each in body.items()]
    elif isinstance(body, list) and all(isinstance(each, dict) for each in body):
        parts = [(f"{key} {number}", each) for number, each in enumerate(body, 1)]
    else:
        parts = [(key, body)]
    for name, each in parts:
        text = _inline(each, wording)
        yield [wording(name), text if len(text) <= _LONGEST else f"{text[:_LONGEST]}…"]


def _is_quantity(table: Mapping[str, Any]) -> bool:
    return not isinstance(table.get("value", table.get("unit", {})), dict)


def _inline(body: object, wording: Wording) -> str:
    if isinstance(body, list):
        between = "; " if any(isinstance(each, dict) for each in body) else ", "
        return between.join(_inline(each, wording) for each in body)
    if not isinstance(body, dict):
        return str(body)
    keys, parts = dict(body), []
    unit = keys.pop("unit", "") if _is_quantity(body) and keys.keys() & _AMOUNTS else ""
    for key, each in keys.items():
        text = f"({_inline(each, wording)})" if isinstance(each, dict | list) else str(each)
        text = with_unit(text, unit) if key in _AMOUNTS and not isinstance(each, str) else text
        parts.append(text if key == "value" else f"{wording(key)} = {text}")
    return ", ".join(parts)


def gather_report_data(path: Path, progress: Progress | None = None) -> ReportData:
    """Of a study or a run."""
    if is_run(path):
        with RunFile(path) as file:
            file.db.execute("BEGIN")  # of a live run, all parts must tell of one moment
            return _of_run(Run(file), progress)
    with tracking_reads() as files:
        reduction = reduce_study(path, None, progress)
        study = parse_toml(read_text(path, LARGEST_TOML))
        wording = wording_for(read_study(copy.deepcopy(study), folder=path.parent))
    parts = [file_part(*each, path.parent.resolve()) for each in files.items()]
    return ReportData(path, reduction, study, list(files), Digest(parts), wording=wording)


def _of_run(run: Run, progress: Progress | None) -> ReportData:
    path = run.file.path
    table, study = {}, None
    channels, steady = list(run.config.channel), True
    reduction = Reduction("", run.config.bench.name, simulated=run.simulated)
    with tracking_reads() as files, at(path):
        if run.config.study is not None:
            table = study_table(run)
            study = checked_study(run.config, table)
            reduction = reduce_run(run, study.monte_carlo, progress)
            channels, steady = list(method(study.method).channels(study)), method(study.method).steady
        else:
            check_record(run, reduction)
    folder = path.parent.resolve()
    parts = [run_part(run.file, folder), *(file_part(*each, folder) for each in files.items())]
    details = run_details.read_details(run, channels, steady)
    wording = wording_for(study, [*run.config.channel, *run.config.constant])
    return ReportData(path, reduction, table, [path, *files], Digest(parts), details, wording)
