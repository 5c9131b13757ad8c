"""Issuing a job's certificates, or a draft or a sample of them."""

import hashlib
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

from thermobench.core.errors import InputError, at, first_few, require
from thermobench.core.files.output import new_file
from thermobench.core.one_line import one_line
from thermobench.core.report.certificates import register as registers
from thermobench.core.report.certificates.certificate import Amended, Certificate, certificates_of
from thermobench.core.report.certificates.content import pages_of
from thermobench.core.report.certificates.dcc import digital_certificate
from thermobench.core.report.certificates.hindrances import Hindrance, hindrances
from thermobench.core.report.certificates.job import Job, load_job
from thermobench.core.report.certificates.laboratory import Laboratory, find_laboratory, load_laboratory
from thermobench.core.report.certificates.numbering import file_stem, number_of
from thermobench.core.report.certificates.register import (
    Entry,
    Register,
    has_register,
    open_register,
    require_not_issued,
)
from thermobench.core.report.pdf import Stationery, Typesetter, typesetter
from thermobench.core.results.job import SAMPLE
from thermobench.core.store.schema import require_apart
from thermobench.core.version import VERSION

_LONGEST = 1000
Progress = Callable[[int, int], None]


@dataclass(frozen=True)
class Order:
    """What the one who issues says."""

    by: str = ""
    accepted: Mapping[str, str] = field(default_factory=dict)  # a reason, by the name of a failed check
    only: Sequence[str] = ()  # of the items
    amend: str = ""
    reason: str = ""
    changes: Sequence[str] = ()  # KEY=VALUE


@dataclass(frozen=True)
class Issued:
    number: str
    item: str
    pdf: Path
    dcc: Path | None


@dataclass(frozen=True)
class Proof:
    """The certificates as they would be issued, and what stands against that."""

    certificates: Sequence[Certificate]
    laboratory_file: Path | None
    hindrances: Sequence[Hindrance]
    cautions: Sequence[str]

    @property
    def is_sample(self) -> bool:
        return any(each.simulated for each in self.certificates)

    @property
    def register_folder(self) -> Path | None:
        return self.laboratory_file.with_name(registers.FOLDER) if self.laboratory_file else None


def stationery_of(file: Path | None) -> Stationery:
    if file is None:
        return Stationery()
    laboratory, folder = load_laboratory(file), file.parent
    with at(file):
        laboratory.require_files(folder)
    logo = folder / laboratory.logo if laboratory.logo else None
    fonts = [folder / font for font in laboratory.font]
    return Stationery(laboratory.name, laboratory.language, laboratory.paper, logo, fonts)


def prove(subject: Path | Job, order: Order) -> Proof:
    """It writes nothing."""
    for key, text in (("--by", order.by), ("--reason", order.reason), *order.accepted.items()):
        if len(text) > _LONGEST:
            raise InputError(f"{key}: it has at most {_LONGEST} characters; shorten it")
    job = subject if isinstance(subject, Job) else load_job(subject, order.changes)
    file = find_laboratory(job.path.resolve().parent)
    accepted = {name: one_line(reason) for name, reason in order.accepted.items()}
    certificates = [
        replace(each, by=one_line(order.by), accepted=accepted)
        for each in certificates_of(job, load_laboratory(file) if file else Laboratory(), order.only)
    ]
    proof = Proof(certificates, file, [], [])
    if proof.is_sample:
        if order.amend:
            raise InputError("--amend: these data are simulated, and a sample amends nothing")
        return proof
    if bool(order.amend) != bool(one_line(order.reason)):
        raise InputError("--amend and --reason go together: name the original, and say what has changed and why")
    cautions, known = _shared_serials(certificates), []
    if (folder := proof.register_folder) and has_register(folder):
        with open_register(folder) as register:
            known = [register.path_of(entry.number, ".pdf").name for entry in register.entries()]
            if order.amend:
                certificates = [_amending(register, certificates, order)]
            else:
                cautions += _issued_before(register, certificates)
    elif order.amend:
        raise InputError(f"--amend {order.amend}: this laboratory has issued no certificate")
    if unknown := sorted({path.name for path in (folder.glob("*.pdf") if folder else ())}.difference(known)):
        cautions.append(
            f"The register does not know {first_few(unknown, 3)}. If it was lost, restore it from a backup; "
            "their numbers are passed over."
        )
    return Proof(certificates, file, hindrances(certificates, file is not None), cautions)


def _shared_serials(certificates: Sequence[Certificate]) -> list[str]:
    """The channels of one indicator rightly share theirs."""
    counts = Counter(each.item.serial for each in certificates if each.item.serial)
    return [f"{count} of these items have the serial number {serial}." for serial, count in counts.items() if count > 1]


def _issued_before(register: Register, certificates: Sequence[Certificate]) -> list[str]:
    own = register.name_of(certificates[0].job.sources[0])
    names = {each.part.name for each in certificates}
    numbers = [entry.number for entry in register.entries() if next(iter(entry.sources)) == own and entry.item in names]
    if not numbers:
        return []
    return [f"This job has certificates already, which stay valid: {first_few(numbers, 6)}. To replace one, amend it."]


def _amending(register: Register, certificates: Sequence[Certificate], order: Order) -> Certificate:
    entries = {entry.number: entry for entry in register.entries()}
    require("--amend", "certificate", order.amend, entries)
    _require_not_amended(register, order.amend)
    original, job = entries[order.amend], certificates[0].job
    is_same_job = next(iter(original.sources)) == register.name_of(job.sources[0])
    by_name = [each for each in certificates if each.part.name == original.item and is_same_job]
    by_serial = [each for each in certificates if each.item.serial == original.serial]
    if len(found := by_name or by_serial) != 1 or original.method != job.study.method:
        raise InputError(
            f"--amend {original.number}: that is for {original.serial} of {next(iter(original.sources))}, which is not "
            "among these items; name its study or its run"
        )
    sha256 = hashlib.sha256(register.as_issued(original.number)[0]).hexdigest()
    return replace(found[0], amended=Amended(original.number, original.issued, sha256, one_line(order.reason)))


def _require_not_amended(register: Register, number: str) -> None:
    for entry in register.entries():
        if entry.amends == number:
            raise InputError(f"--amend {number}: {entry.number} has replaced it; amend that one")


def issue(proof: Proof, samples: Path | None = None, progress: Progress | None = None) -> list[Issued]:
    """All or none. Simulated data give samples, in `samples` if that is given, and use no number."""
    folder = proof.register_folder
    if proof.is_sample:
        return _write_samples(
            proof, samples or (folder or proof.certificates[0].job.folder / registers.FOLDER) / "samples"
        )
    if proof.hindrances or folder is None:
        raise InputError("\n  ".join(["nothing was issued, and no number was used:", *map(str, proof.hindrances)]))
    issued = []
    with typesetter(stationery_of(proof.laboratory_file)) as setter, open_register(folder) as register:
        with register.transaction():
            for certificate in proof.certificates:
                issued.append(_enter(register, setter, certificate))
                if progress:
                    progress(len(issued), len(proof.certificates))
        register.write_owed()
    return issued


def _set(setter: Typesetter, certificate: Certificate, number: str, stem: str) -> tuple[bytes, str | None]:
    dcc = digital_certificate(certificate, number) if certificate.part.kind == "calibration" else None
    return setter.pdf([pages_of(certificate, number)], {f"{stem}.xml": dcc} if dcc else {}), dcc


def _enter(register: Register, setter: Typesetter, certificate: Certificate) -> Issued:
    laboratory, day, amended = certificate.laboratory, certificate.issued, certificate.amended
    if amended:
        _require_not_amended(register, amended.number)  # someone may have, since the proof was made
    serial = register.next_serial(laboratory.number, day, laboratory.first_serial)
    number = number_of(laboratory.number, day, serial)
    pdf, dcc = _set(setter, certificate, number, file_stem(number))
    sources = [source for each in reversed(certificate.measurements) for source in each.job.sources]
    entry = Entry(
        number=number,
        issued=day.isoformat(),
        by=certificate.by,
        method=certificate.job.study.method,
        item=certificate.part.name,
        description=certificate.item.description,
        serial=certificate.item.serial,
        customer=certificate.job.study.report.customer.name,
        sources={register.name_of(source): source.sha256 for source in sources},
        accepted={name: certificate.accepted[name] for name in certificate.failed},
        amends=amended.number if amended else "",
        reason=amended.reason if amended else "",
        program=VERSION,
    )
    register.add(entry, number_of(laboratory.number, day, None), serial, pdf, dcc)
    paths = register.path_of(number, ".pdf"), register.path_of(number, ".xml") if dcc else None
    return Issued(number, certificate.label, *paths)


def _write_samples(proof: Proof, folder: Path) -> list[Issued]:
    folder.mkdir(parents=True, exist_ok=True)
    issued = []
    with typesetter(stationery_of(proof.laboratory_file)) as setter:
        for count, certificate in enumerate(proof.certificates, 1):
            stem = file_stem(f"{SAMPLE}-{certificate.job.path.stem}-{count}-{certificate.part.name}")
            pdf, dcc = _set(setter, certificate, SAMPLE, stem)
            sample = Issued(SAMPLE, certificate.label, folder / f"{stem}.pdf", folder / f"{stem}.xml" if dcc else None)
            for path, content in ((sample.pdf, pdf), (sample.dcc, (dcc or "").encode())):
                if path:
                    with new_file(path, replace=True) as scratch:
                        scratch.write_bytes(content)
            issued.append(sample)
    return issued


def write_draft(proof: Proof, path: Path, replace: bool = False) -> None:
    """All its certificates in one file, without numbers."""
    require_apart(path, [source.path for source in proof.certificates[0].job.sources])
    require_not_issued(path)
    with new_file(path, replace) as scratch, typesetter(stationery_of(proof.laboratory_file)) as setter:
        scratch.write_bytes(setter.pdf([pages_of(each) for each in proof.certificates]))
