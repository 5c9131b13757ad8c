"""From a study or a run to a report's file."""

from pathlib import Path

from thermobench.core.errors import InputError
from thermobench.core.files.output import new_file, require_free
from thermobench.core.report.certificates.register import require_not_issued
from thermobench.core.report.page import write_page
from thermobench.core.report.report_data import gather_report_data
from thermobench.core.report.technical_record import technical_record
from thermobench.core.report.workbook import write_workbook
from thermobench.core.store.requests import Answer
from thermobench.core.store.schema import require_apart
from thermobench.core.uncertainty.monte_carlo import Progress


def write_report(
    subject: Path, path: Path, replace: bool = False, progress: Progress | None = None, is_draft: bool = True
) -> Answer:
    """`is_draft` is for a PDF, which could be taken for a certificate."""
    require_apart(path, [subject])
    if (kind := path.suffix.lower()) not in (".html", ".pdf", ".xlsx"):
        raise InputError(
            f"{path}: a report is an .html page, a .pdf or an .xlsx workbook; give it one of these endings"
        )
    require_not_issued(path)
    require_free(path, replace)
    report = gather_report_data(subject, progress)
    require_apart(path, report.files)
    with new_file(path, replace) as scratch:
        if kind == ".html":
            write_page(technical_record(report), scratch)
        elif kind == ".pdf":
            from thermobench.core.report.record_pdf import write_record_pdf

            write_record_pdf(report, scratch, is_draft)
        else:
            write_workbook(report, scratch)
    sentences = [f"Wrote {path}."]
    if report.reduction.simulated:
        sentences.append("Its data are simulated.")
    if not report.reduction.results:
        sentences.append("It has no result.")
    if report.failed:
        sentences.append(f"{report.verdict}.")
    return Answer(" ".join(sentences), warning=bool(report.failed))
