"""What commissioning finds, and the operator whom it asks."""

from dataclasses import dataclass, field
from enum import StrEnum
from typing import Protocol

from thermobench.core.bench.interfaces import Cautioning, Instrument
from thermobench.core.errors import BenchError


class Verdict(StrEnum):
    CONFIRMED = "confirmed"
    MEASURED = "measured"
    NOT_TRIED = "not tried"
    CAUTION = "caution"
    FAULT = "FAULT"


@dataclass(frozen=True)
class Finding:
    subject: str  # an instrument, an output or a channel
    fact: str
    verdict: Verdict
    detail: str

    def __str__(self) -> str:
        return f"{self.subject}, {self.fact}: {self.verdict}. {self.detail}"


@dataclass(frozen=True)
class Offer:
    """A value for a key of config.toml."""

    table: str  # "instrument" or "output"
    name: str
    key: str
    value: str | int

    def __str__(self) -> str:
        value = f'"{self.value}"' if isinstance(self.value, str) else self.value
        return f"{self.table}.{self.name}.{self.key} = {value}"


class AbandonedError(BenchError):
    """Commissioning ends here, and what it has found is kept."""


class Operator(Protocol):
    """Any of these raises `AbandonedError` once the operator has had enough."""

    def tell(self, finding: Finding) -> None: ...

    def show_progress(self, text: str) -> None:
        """Called often while something is waited for."""

    def does(self, task: str) -> bool:
        """Waits until it is done. False if it is skipped."""

    def sees(self, question: str) -> bool | None:
        """None if it is skipped."""

    def allows_heat(self, question: str) -> bool: ...

    def accepts(self, offer: Offer) -> bool: ...


@dataclass
class Notebook:
    """Each finding is told as it is noted."""

    operator: Operator
    findings: list[Finding] = field(default_factory=list)
    offers: list[Offer] = field(default_factory=list)

    def note(self, subject: str, fact: str, verdict: Verdict, detail: str) -> None:
        if (finding := Finding(subject, fact, verdict, detail)) not in self.findings:
            self.findings.append(finding)
            self.operator.tell(finding)

    def note_cautions(self, name: str, driver: Instrument) -> None:
        for caution in driver.cautions if isinstance(driver, Cautioning) else ():
            self.note(name, "set-up", Verdict.CAUTION, f"{caution}.")
