"""The example job in a scratch folder, and what its certificates say."""

import shutil

from paths import ROOT
from pypdf import PdfReader

from thermobench.core.report.certificates.issuing import Order, issue, prove


class Laboratory:
    def __init__(self, folder):
        shutil.copytree(ROOT / "examples/calibration-certificate", folder, dirs_exist_ok=True)
        self.folder, self.study, self.register = folder, folder / "study.toml", folder / "certificates"

    def change(self, name, *replacements):
        text = (self.folder / name).read_text(encoding="utf-8")
        for old, new in replacements:
            assert old in text, old
            text = text.replace(old, new, 1)
        (self.folder / name).write_text(text, encoding="utf-8")

    def state(self, lines):
        """Keys at the top of laboratory.toml."""
        self.change("laboratory.toml", ("email =", f"{lines}\nemail ="))

    def add_example(self, name, more=""):
        """Another example as a job of this laboratory, with more tables at its end."""
        study = shutil.copytree(ROOT / "examples" / name, self.folder / name) / "study.toml"
        text = study.read_text(encoding="utf-8")
        date = "" if "\ndate =" in text else "date = 2026-11-02\n"
        study.write_text(f"{date}{text}\n{more}\n", encoding="utf-8")
        return study

    def issue(self, subject=None, by="the head", **order):
        return issue(prove(subject or self.study, Order(by, **order)))

    def texts(self, subject=None, **order):
        return [text_of(each.pdf) for each in self.issue(subject, **order)]

    def serials(self):
        return sorted(int(path.stem.rpartition("-")[2]) for path in self.register.glob("*.pdf"))


def pages_of(path):
    return [" ".join(page.extract_text().split()) for page in PdfReader(path).pages]


def text_of(path):
    return " ".join(pages_of(path))
