"""The technical record as a PDF, after a draft of the certificates that would be issued from it."""

from dataclasses import replace
from pathlib import Path

from thermobench.core.methods.catalogue import METHODS
from thermobench.core.report.certificates.content import pages_of
from thermobench.core.report.certificates.issuing import Order, prove, stationery_of
from thermobench.core.report.certificates.job import load_job
from thermobench.core.report.certificates.laboratory import find_laboratory
from thermobench.core.report.pdf import Pages, typesetter
from thermobench.core.report.report_data import ReportData
from thermobench.core.report.technical_record import technical_record

_DRAFT = "DRAFT, not a certificate"


def write_record_pdf(report: ReportData, path: Path, is_draft: bool) -> None:
    record, drafts = technical_record(report), []
    laboratory = find_laboratory(report.path.resolve().parent)
    if is_draft:
        record = replace(record, stamps=[_DRAFT, *record.stamps])
        has_items = report.reduction.results and METHODS[report.reduction.method].certificate
        if laboratory and has_items and (job := load_job(report.path)).parts:
            drafts = [pages_of(each) for each in prove(job, Order()).certificates]
    with typesetter(stationery_of(laboratory)) as setter:
        path.write_bytes(setter.pdf([*drafts, Pages(record)]))
