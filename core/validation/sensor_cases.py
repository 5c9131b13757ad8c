"""The sensors' reference functions against their published tables, in both directions."""

import csv
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from thermobench.core import sensors
from thermobench.core.sensors.its90 import reference_ratio, reference_temperature
from thermobench.core.sensors.names import named_sensor
from thermobench.core.sensors.sensor import Floats
from thermobench.core.sensors.thermocouple import LETTERS
from thermobench.core.units import ZERO_CELSIUS
from thermobench.core.validation.findings import CaseOutcome, Finding

SUBJECT = "sensors' reference functions"
TABLES = Path(sensors.__file__).parent / "published"
_TYPE_B_FROM = 250.0  # °C; below it, NIST gives no inverse either
_METHOD = (
    "Every row is compared, and the one that takes most of its tolerance is shown. A signal must round to the table's. "
    "A temperature must lie within what one last digit of the signal stands for; the table's two ends are left out "
    "of that, because their rounded signals may lie outside the function's range."
)
_TRANSCRIBED = "From a transcription, not from the publisher's copy."


def work_sensor_tables() -> list[CaseOutcome]:
    return [_thermocouples(), _platinum(), _its90()]


def _thermocouples() -> CaseOutcome:
    rows, findings = _read("nist_thermocouples.csv"), []
    for letter in LETTERS:
        own = [row[1:] for row in rows if row[0] == letter]
        findings += _both_ways(letter, f"type {letter}", own, "mV", 1e-3, _TYPE_B_FROM if letter == "B" else -np.inf)
    source = "NIST Monograph 175 and NIST Standard Reference Database 60, every 10 °C."
    remark = f"{_METHOD} Type B's temperatures begin at {_TYPE_B_FROM:g} °C."
    return CaseOutcome(SUBJECT, "Thermocouples", source, remark, findings)


def _platinum() -> CaseOutcome:
    findings = _both_ways("pt100", "Pt100", _read("iec60751_pt100.csv"), "ohm", 1.0, -np.inf)
    remark = f"{_METHOD} The transcription's row at 590 °C disagrees with the standard's equation, and is left out."
    return CaseOutcome(SUBJECT, "Industrial platinum thermometers", f"IEC 60751. {_TRANSCRIBED}", remark, findings)


def _its90() -> CaseOutcome:
    findings = []
    for point, kelvin, ratio in _read("its90_fixed_points.csv"):
        found = float(reference_ratio(float(kelvin) - ZERO_CELSIUS))
        findings.append(Finding(f"Wr at the {point} point", "", ratio, found, 1e-8))
        found = float(reference_temperature(float(ratio))) + ZERO_CELSIUS
        findings.append(Finding(f"T90 of the {point} point, from its Wr", "K", kelvin, found, 1e-4))
    source = f"H. Preston-Thomas, Metrologia 27 (1990) 3, table 1. {_TRANSCRIBED}"
    return CaseOutcome(
        SUBJECT, "The ITS-90 at its fixed points", source, "Temperatures must agree to 0.1 mK.", findings
    )


def _read(name: str) -> list[list[str]]:
    """Without its credit and its headings."""
    return list(csv.reader((TABLES / name).read_text(encoding="utf-8").splitlines()))[2:]


def _both_ways(
    name: str, label: str, rows: Sequence[Sequence[str]], unit: str, to_si: float, inverse_from: float
) -> list[Finding]:
    sensor = named_sensor(name)
    celsius, signals = np.array(rows, dtype=float).T
    digit = 10.0 ** -len(rows[0][1].partition(".")[2])
    forward = [
        Finding(f"{label} at {t} °C, of {len(rows)} rows", unit, signal, found, digit / 2)
        for (t, signal), found in zip(rows, (sensor.signal(celsius) / to_si).tolist(), strict=True)
    ]
    slopes: Floats = np.gradient(signals, celsius)  # the table's own, so that no tolerance rests on the program
    back = sensor.temperature(signals * to_si).tolist()
    inner = [i for i in range(1, len(rows) - 1) if celsius[i] >= inverse_from]
    inverse = [
        Finding(f"{label} from {rows[i][1]} {unit}, of {len(inner)} rows", "°C", rows[i][0], back[i], digit / slopes[i])
        for i in inner
    ]
    return [_worst(forward), _worst(inverse)]


def _worst(findings: Sequence[Finding]) -> Finding:
    return max(findings, key=lambda each: (not each.agrees, abs(each.difference or 0.0) / each.tolerance))
