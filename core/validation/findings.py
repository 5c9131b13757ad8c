"""A published value beside the one that was found here."""

from collections.abc import Sequence
from dataclasses import dataclass


@dataclass(frozen=True)
class Finding:
    quantity: str
    unit: str
    expected: str  # with the digits that were published
    found: float | None  # None where the program gave nothing
    tolerance: float

    @property
    def difference(self) -> float | None:
        return None if self.found is None else self.found - float(self.expected)

    @property
    def agrees(self) -> bool:
        # The allowance is for a value that lies exactly half a digit from its rounding.
        return self.difference is not None and abs(self.difference) <= self.tolerance * (1 + 1e-9)


@dataclass(frozen=True)
class CaseOutcome:
    subject: str  # a method, or the sensors' reference functions
    title: str
    source: str  # of the expected values
    remark: str
    findings: Sequence[Finding]
    fault: str = ""  # why it could not be worked

    @property
    def agrees(self) -> bool:
        return bool(self.findings) and all(finding.agrees for finding in self.findings)
