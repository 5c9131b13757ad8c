"""What commissioning found, as a document to keep."""

import time
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

from thermobench.core.commissioning.findings import Finding, Offer, Verdict
from thermobench.core.files.xlsx import SIMULATED
from thermobench.core.report.document import Document, Paragraph, Section, Signatures, Table, TableRow, plain_table
from thermobench.core.report.run_details import time_with_zone
from thermobench.core.version import VERSION


@dataclass(frozen=True)
class Commissioning:
    bench: str
    operator: str
    simulated: bool
    findings: Sequence[Finding]
    offers: Mapping[Offer, bool]  # whether each was written into config.toml
    abandoned: str  # why it ended early
    run: str  # the file with the readings of the pulses
    transcripts: Sequence[Path]
    path: Path  # of the record
    made: float = field(default_factory=time.time)

    def count(self, verdict: Verdict) -> int:
        return sum(finding.verdict == verdict for finding in self.findings)

    @property
    def is_sound(self) -> bool:
        return not self.abandoned and not self.count(Verdict.FAULT)

    @property
    def verdict(self) -> str:
        faults = self.count(Verdict.FAULT)
        counts = [f"{faults} FAULT{'S' * (faults > 1)}" if faults else "No fault was found"]
        counts += [f"{self.count(each)} {each}" for each in Verdict if each != Verdict.FAULT and self.count(each)]
        ending = f" It was NOT FINISHED: {self.abandoned.rstrip('.')}." if self.abandoned else ""
        return f"{'; '.join(counts)}.{ending}"

    def as_json(self) -> dict[str, Any]:
        return {
            **{key: getattr(self, key) for key in ("bench", "operator", "simulated", "abandoned", "run")},
            "made": time_with_zone(self.made),
            "findings": [*map(asdict, self.findings)],
            "offers": [asdict(offer) | {"written": is_written} for offer, is_written in self.offers.items()],
            "transcripts": [*map(str, self.transcripts)],
            "record": str(self.path),
        }

    def document(self) -> Document:
        particulars = [
            ("Bench", self.bench),
            ("Made", f"{time_with_zone(self.made)} by {self.operator}, with Thermobench {VERSION}"),
            ("Readings", self.run),
            ("Transcripts", "\n".join(path.name for path in self.transcripts)),
        ]
        rows = [
            TableRow(
                (each.subject, each.fact, each.verdict, each.detail),
                "alarm" if each.verdict == Verdict.FAULT else "plain",
            )
            for each in self.findings
        ]
        sections = [Section("Findings", [Table(("of", "what", "verdict", "finding"), rows)])]
        if self.offers:
            offers = [(str(offer), "written" if written else "NOT written") for offer, written in self.offers.items()]
            sections.append(Section("For config.toml", [plain_table(("key and value", ""), offers)]))
        front = [Paragraph(self.verdict, "plain" if self.is_sound else "alarm")]
        if self.simulated:
            front.append(Paragraph("Some or all of the instruments were simulators, which confirm nothing.", "alarm"))
        signature = Signatures(["Commissioned by (name, date, signature)"])
        return Document(
            f"Commissioning of {self.bench}",
            [*front, plain_table((), [row for row in particulars if row[1]]), signature],
            sections,
            header=f"Commissioning of {self.bench}",
            stamps=[SIMULATED] if self.simulated else [],
            footer=time_with_zone(self.made),
        )
