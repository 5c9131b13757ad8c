"""One item's certificate before it has a number, and the certificates of a whole job."""

import datetime
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path

from thermobench.core.errors import InputError, at, require
from thermobench.core.report.certificates.job import Job, load_job
from thermobench.core.report.certificates.laboratory import Laboratory
from thermobench.core.results.certified import ItemPart
from thermobench.core.results.conformity import CONFORMITY
from thermobench.core.results.job import Item
from thermobench.core.results.reduction import Check


@dataclass(frozen=True)
class Measurement:
    """An item's results in one job."""

    job: Job
    part: ItemPart

    @property
    def failed(self) -> list[Check]:
        """The failed checks that bear on this item. A failed conformity is a result."""
        names = [part.name for part in self.job.parts if part.name]

        def is_own(point: str) -> bool:
            whose = max((name for name in names if f"{point} ".startswith(f"{name} ")), key=len, default="")
            return whose in ("", self.part.name)

        checks = (check for check in self.job.reduction.checks if check.name not in (CONFORMITY, *self.part.verdicts))
        return [check for check in checks if not check.passed and is_own(check.point)]


@dataclass(frozen=True)
class Amended:
    number: str
    issued: str  # its date
    sha256: str
    reason: str


@dataclass(frozen=True)
class Certificate:
    laboratory: Laboratory
    item: Item
    left: Measurement  # as the item was left
    found: Measurement | None = None  # before it was adjusted
    by: str = ""
    accepted: Mapping[str, str] = field(default_factory=dict)  # the reason, by the check's name
    amended: Amended | None = None
    issued: datetime.date = field(default_factory=datetime.date.today)

    @property
    def job(self) -> Job:
        return self.left.job

    @property
    def part(self) -> ItemPart:
        return self.left.part

    @property
    def measurements(self) -> list[Measurement]:
        return [self.found, self.left] if self.found else [self.left]

    @property
    def simulated(self) -> bool:
        return any(each.job.simulated for each in self.measurements)

    @property
    def label(self) -> str:
        """What the laboratory knows its item by."""
        return self.part.name or self.item.serial or self.item.description

    @property
    def failed(self) -> dict[str, Check]:
        """The first of each name."""
        found: dict[str, Check] = {}
        for check in (check for each in self.measurements for check in each.failed):
            found.setdefault(check.name, check)
        return found


def certificates_of(job: Job, laboratory: Laboratory, only: Sequence[str] = ()) -> list[Certificate]:
    """`only` names some of its items."""
    if not job.parts:
        why = "it has no result yet" if not job.reduction.results else "it measures no item"
        raise InputError(f"{job.path}: {why}, so there is nothing to certify; `thermobench report` writes its record")
    parts = {part.name: part for part in job.parts}
    with at(job.path):
        _require_known_items(job, parts)
    items = {name: _item(job, part) for name, part in parts.items()}
    # A column that holds another's results as found is no item itself.
    names = [name for name in parts if not name or name not in {item.as_found for item in items.values()}]
    for name in only:
        require("--item", "item", name, filter(None, names))
    load = cache(load_job)
    found = []
    for name in (name for name in names if not only or name in only):
        before = None
        if as_found := items[name].as_found:
            with at(f"{job.path}: item.{name}.as_found" if name else f"{job.path}: item.as_found"):
                is_file = Path(as_found).suffix in (".toml", ".bench")
                before = _as_found(load(job.folder / as_found) if is_file else job, name if is_file else as_found)
                _require_comparable(before, Measurement(job, parts[name]))
                serial = _item(before.job, before.part).serial
                if serial and items[name].serial not in ("", serial):
                    raise InputError(f"those results are of {serial}, and this item is {items[name].serial}")
        found.append(Certificate(laboratory, items[name], Measurement(job, parts[name]), before))
    return found


def _require_known_items(job: Job, parts: Mapping[str, ItemPart]) -> None:
    if "" in parts and len(job.study.item) > 1:
        raise InputError("item: this method measures one item; give one table")
    if "" in job.study.item and len(parts) > 1:
        raise InputError(f"item: there are {len(parts)} items; give each a table, like [item.{next(iter(parts))}]")
    for name in job.study.item if "" not in parts else ():
        if name:
            require(f"item.{name}", "sensor with results", name, parts)


def _item(job: Job, part: ItemPart) -> Item:
    """Where a job has one item, what its report or its run calls that identifies it."""
    item = job.study.item_named(part.name) or Item()
    named = job.study.report.item.strip() if len(job.parts) == 1 else ""
    described = part.described if part.described != named else ""
    filled = {"description": item.description or described or named, "serial": item.serial or named}
    return item.model_copy(update=filled)


def _as_found(job: Job, name: str) -> Measurement:
    parts = {part.name: part for part in job.parts}
    if name not in parts:
        require(job.path.name, "result for", name, filter(None, parts))
    return Measurement(job, parts[name])


def _require_comparable(found: Measurement, left: Measurement) -> None:
    if found.job.path.resolve() == left.job.path.resolve() and found.part.name == left.part.name:
        raise InputError("it names the item's own results; name those from before the adjustment")
    columns = [[each.phrase for each in part.tables[0].lines[0].stated] for part in (found.part, left.part)]
    if found.job.study.method != left.job.study.method or columns[0] != columns[1]:
        raise InputError("its results are of another kind, so they cannot stand beside these")
    if found.job.days and left.job.days and found.job.days[0] > left.job.days[1]:
        raise InputError(f"it was measured on {found.job.days[0]}, after these results; issue from the later one")
