"""Issuing certificates: each as it would be printed, what stands against it, and the forms that mend that."""

from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, ClassVar

from rich.text import Text
from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import VerticalScroll

from thermobench.core.errors import InputError, first_few
from thermobench.core.report.certificates import issuing
from thermobench.core.report.certificates.content import pages_of
from thermobench.core.report.certificates.hindrances import Topic
from thermobench.core.report.certificates.issuing import Issued, Order, Proof
from thermobench.core.report.certificates.verifying import issued_entries
from thermobench.core.service.job_details import written_study
from thermobench.tui.app.background import run_in_background
from thermobench.tui.app.base import KeyedScreen
from thermobench.tui.app.certificates.job_forms import JobForms
from thermobench.tui.app.certificates.laboratory_screen import LaboratoryScreen
from thermobench.tui.app.certificates.preview import preview
from thermobench.tui.app.setup.keys import ask
from thermobench.tui.app.widgets.dialog import Accept, Choice, Field, Form, Refuse
from thermobench.tui.app.widgets.keys import KeyBar
from thermobench.tui.app.widgets.plain_text import BAD, GOOD, WARN, PlainText, plain

_UNSIGNED = "…"  # who authorises is asked last
_KEYS = {Topic.LABORATORY: "l", Topic.JOB: "j", Topic.ITEM: "t", Topic.CHECK: "a", Topic.DATA: " "}


class IssueScreen(KeyedScreen[None]):
    HELP = "No number is used until you issue. The letter before each hindrance is the key that mends it."
    DEFAULT_CSS = """
    IssueScreen #verdict { height: auto; max-height: 40%; padding: 0 1; }
    IssueScreen #page { height: 1fr; border: solid $foreground 30%; padding: 0 1; }
    """
    AUTO_FOCUS = "#page"
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("i", "issue", "Issue", tooltip="Number the certificates and write them"),
        Binding("escape,q", "dismiss", "Close", key_display="Esc", tooltip="Leave without issuing"),
        Binding("j", "form('job')", "Job", tooltip="The customer, the dates, the procedure and the standards"),
        Binding("t", "form('item')", "Item", tooltip="Describe the item on show"),
        Binding("l", "laboratory", "Laboratory", tooltip="Its address, standards and capabilities"),
        Binding("d", "draft", "Draft", tooltip="Write them as a PDF without numbers"),
        Binding("c", "form('conformity')", "Conformity", tooltip="The specification and the guard band"),
        Binding("a", "accept", "Accept", tooltip="Accept a failed check, with a reason that is printed"),
        Binding("m", "amend", "Amend", tooltip="Replace a certificate that was issued"),
        Binding("right", "turn(1)", "Next item", show=False, priority=True, tooltip="The next certificate"),
        Binding("left", "turn(-1)", "Previous item", show=False, priority=True, tooltip="The one before"),
    ]

    def __init__(self, subject: Path, folder: Path, samples: Path | None) -> None:
        """`folder` is the bench's or the study's. `samples` is where they go, if not beside the certificates."""
        super().__init__()
        self._subject, self._folder, self._samples = subject, folder, samples
        self._order, self._index = Order(_UNSIGNED), 0
        self._proof: Proof | None = None
        self._study: dict[str, Any] = {}

    def compose(self) -> ComposeResult:
        yield self.base_app.banner()
        with VerticalScroll(id="verdict"):
            yield PlainText("Preparing the certificates...")
        with VerticalScroll(id="page"):
            yield PlainText()
        yield KeyBar()

    def on_mount(self) -> None:
        self._prove()

    def _prove(self, _: object = None) -> None:
        def job() -> tuple[Proof, dict[str, Any]]:
            proof = issuing.prove(self._subject, order)
            for certificate in proof.certificates:
                pages_of(certificate)  # any fault shows here, and not while a page is drawn
            return proof, written_study(self._subject)

        def done(found: tuple[Proof, dict[str, Any]]) -> None:
            self._proof, self._study = found
            self._show(self._proof)

        order = self._order
        run_in_background(self.app, job, done, self._failed)

    def _failed(self, message: str) -> None:
        """The last proof stays, so that its forms can mend what they have brought about."""
        self._order = replace(self._order, amend="", reason="")
        self._tell([plain(message, BAD)])

    def _tell(self, lines: list[Text]) -> None:
        self.query_one("#verdict PlainText", PlainText).show(Text("\n").join(lines))

    def _show(self, proof: Proof) -> None:
        count = len(proof.certificates)
        what = f"{count} certificate{'s' * (count > 1)}"
        if proof.is_sample:
            self._tell(
                [
                    plain(
                        f"The data are simulated, so i writes {count} sample{'s' * (count > 1)}, and uses no number.",
                        WARN,
                    )
                ]
            )
        elif proof.hindrances:
            self._tell(
                [
                    plain("Cannot be issued yet:", BAD),
                    *(plain(f"{_KEYS[each.topic]}  {each.text}") for each in proof.hindrances),
                ]
            )
        else:
            self._tell([plain(f"Ready: i issues {what}.", GOOD), *(plain(each, WARN) for each in proof.cautions)])
        self.action_turn(0)

    def action_turn(self, step: int) -> None:
        if self._proof:
            certificates, page = self._proof.certificates, self.query_one("#page")
            self._index = (self._index + step) % len(certificates)
            page.border_title = plain(f"Preview: {certificates[self._index].label}")
            page.border_subtitle = f"{self._index + 1} of {len(certificates)}: ←→ turn, ↑↓ scroll"
            job = partial(preview, certificates[self._index], self.size.width - 6)
            shown = page.query_one(PlainText)
            run_in_background(self.app, job, shown.show, shown.show)

    def action_form(self, name: str) -> None:
        if self._proof:
            forms = JobForms(self.app, self._proof.certificates[self._index], self._study, self._prove)
            {"job": forms.job, "item": forms.item, "conformity": forms.conformity}[name]()

    def action_laboratory(self) -> None:
        self.app.push_screen(LaboratoryScreen(self._folder), self._prove)

    def action_accept(self) -> None:
        failed = {
            name: check
            for each in (self._proof.certificates if self._proof else ())
            for name, check in each.failed.items()
        }

        def accept(name: str, reason: str) -> None:
            reasons = {**self._order.accepted, name: reason}
            self._order = replace(self._order, accepted={key: text for key, text in reasons.items() if text})

        choices: list[Choice] = []
        for name, check in failed.items():
            fields = [Field("reason", self._order.accepted.get(name, ""), hint="it is printed on the certificate")]
            form = partial(
                ask, self.app, f"Accept {name}", fields, partial(accept, name), self._prove, text=check.detail
            )
            choices.append((f"{name}: {check.detail}", form))
        if choices:
            self.base_app.choose("Accept which failed check?", choices)
        else:
            self.base_app.show_message("No check has failed.")

    def action_amend(self) -> None:
        def amend(number: str, reason: str) -> None:
            order = replace(self._order, amend=number, reason=reason if number else "")
            issuing.prove(self._subject, order)
            self._order = order

        def offer(numbers: list[str]) -> None:
            fields = [Field("replace", self._order.amend, choices=["", *numbers]), Field("reason", self._order.reason)]
            ask(self.app, "Amend a certificate", fields, amend, self._prove, text="Say what has changed, and why.")

        def newest_first() -> list[str]:
            return [entry.number for entry in reversed(issued_entries(self._folder))]

        run_in_background(self.app, newest_first, offer, self.base_app.show_error)

    def action_draft(self) -> None:
        folder = self._samples or self._folder

        def write(name: str) -> None:
            if not name.lower().endswith(".pdf"):
                raise InputError("file: its name ends in .pdf")
            issuing.write_draft(issuing.prove(self._subject, self._order), folder / name)

        told = partial(self.base_app.show_message, "Wrote the draft.")
        ask(
            self.app,
            "Write a draft",
            [Field("file", f"{self._subject.stem}-draft.pdf")],
            write,
            told,
            text=f"In {folder}.",
        )

    def action_issue(self) -> None:
        if (shown := self._proof) is None:  # they are being prepared, or have just been issued
            return
        if shown.hindrances:
            self.base_app.show_warning("It cannot be issued yet; mend what is listed at the top.")
            return

        def job(by: str) -> list[Issued]:
            if not by:
                raise InputError("authorised by: give the name that is to be printed")
            proof = issuing.prove(self._subject, replace(self._order, by=by))
            now = [pages_of(replace(each, by=_UNSIGNED)) for each in proof.certificates]
            if now != [pages_of(each) for each in shown.certificates]:
                raise InputError("they are no longer as the preview shows them; close this screen and open it again")
            return issuing.issue(proof, self._samples)

        def submit(typed: list[str], accepted: Accept, refused: Refuse) -> None:
            def done(issued: list[Issued]) -> None:
                accepted()
                self._order, self._proof = Order(_UNSIGNED), None  # so that a second i does not issue them again
                names = first_few([each.pdf.name for each in issued], 4)
                self._tell([plain(f"Wrote {names} in {issued[0].pdf.parent}. Esc closes.", GOOD)])

            run_in_background(self.app, partial(job, typed[0]), done, refused)

        text = (
            "A sample uses no number."
            if shown.is_sample
            else "An issued certificate can be amended, but never withdrawn."
        )
        self.app.push_screen(Form(f"Issue {len(shown.certificates)}", [Field("authorised by")], submit, text))
