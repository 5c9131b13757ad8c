"""A calibration's curve as the whole equation that a reader can calculate with."""

from collections.abc import Sequence

from thermobench.core.numbers import superscript
from thermobench.core.results.equation_text import digits, sum_of_terms
from thermobench.core.results.reduction import Equation, Result
from thermobench.core.sensors.calibration import Calibration
from thermobench.core.sensors.its90 import Sprt, named_sub_range
from thermobench.core.sensors.platinum import CallendarVanDusen

_CORRECTION = (
    "t is the sensor's reading in °C, and Δt its correction in K: reference less reading. "
    "Add it to the reading, so that the temperature is t + Δt."
)
_OF_RESISTANCE = 10  # digits; the seven of a correction would move a platinum thermometer by 0.1 mK


def equation_of(curve: Calibration, coefficients: Sequence[Result]) -> Equation:
    form, with_numbers, legend = _WRITERS[curve.fit](curve)
    span = "{:z.2f} to {:z.2f} °C".format(*curve.span)
    return Equation(curve.sensor, form, with_numbers, legend, span, coefficients, curve.fit, curve.span)


def _polynomial(curve: Calibration) -> tuple[str, str, str]:
    def powers(base: str) -> list[str]:
        return [f"{base}{superscript(n)}" if n else "" for n in range(len(curve.coefficients))]

    form = " + ".join(
        f"{name} {power}".strip() for name, power in zip(curve.coefficients, powers("(t − t₀)"), strict=True)
    )
    centred = f"(t {'−' if curve.centre >= 0 else '+'} {abs(curve.centre):g})"
    return f"Δt = {form}", f"Δt = {sum_of_terms(curve.coefficients.values(), powers(centred))}", _CORRECTION


def _nodes(curve: Calibration) -> str:
    pairs = zip(curve.nodes, curve.coefficients.values(), strict=True)
    return "(tᵢ, cᵢ) = " + ", ".join(f"({digits(node, 9)}, {digits(correction)})" for node, correction in pairs)


def _lagrange(curve: Calibration) -> tuple[str, str, str]:
    return "Δt = Σᵢ cᵢ Πⱼ (t − tⱼ) / (tᵢ − tⱼ), j ≠ i", _nodes(curve), _CORRECTION


def _straight_lines(curve: Calibration) -> tuple[str, str, str]:
    form = "Δt = cᵢ + (cᵢ₊₁ − cᵢ) (t − tᵢ) / (tᵢ₊₁ − tᵢ), tᵢ ≤ t ≤ tᵢ₊₁"
    return form, _nodes(curve), f"{_CORRECTION} Past the first and the last point it keeps their value."


def _callendar_van_dusen(curve: Calibration) -> tuple[str, str, str]:
    given = {"C": CallendarVanDusen().c, **curve.coefficients}
    warm = sum_of_terms([1, given["A"], given["B"]], ["", "t", "t²"], _OF_RESISTANCE)
    cold = sum_of_terms([1, given["A"], given["B"], given["C"]], ["", "t", "t²", "(t − 100) t³"], _OF_RESISTANCE)
    r0 = digits(given["R0"], _OF_RESISTANCE)
    lines = [f"R = {r0} ({warm})"]
    if curve.span[0] < 0:
        lines.append(f"t < 0 °C: R = {r0} ({cold})")
    legend = "R is the resistance in ohm at the temperature t in °C. The term in C holds below 0 °C only."
    if "C" not in curve.coefficients:
        legend += f" C was not fitted, and is IEC 60751's, {digits(given['C'])}."
    return "R = R0 (1 + A t + B t² + C (t − 100) t³)", "\n".join(lines), legend


def _steinhart_hart(curve: Calibration) -> tuple[str, str, str]:
    terms = sum_of_terms(curve.coefficients.values(), ["", "ln R", "(ln R)³"], _OF_RESISTANCE)
    legend = "R is the resistance in ohm at the temperature T in K; ln is the natural logarithm."
    return "1/T = a + b ln R + c (ln R)³", f"1/T = {terms}", legend


def _its90(curve: Calibration) -> tuple[str, str, str]:
    given = dict(curve.coefficients)
    r_tpw = given.pop("R_tpw")
    forms, lines = ["W = R / R_tpw"], [f"W = R / {digits(r_tpw, _OF_RESISTANCE)}"]
    terms = named_sub_range(curve.sub_range).terms
    for condition in dict.fromkeys(term.condition for term in terms.values()):
        written = {name: term.text for name, term in terms.items() if term.condition == condition}
        where = f", {condition}" if condition else ""
        forms.append(f"W − Wr = {' + '.join(f'{name} {text}' for name, text in written.items())}{where}")
        lines.append(f"W − Wr = {sum_of_terms([given[n] for n in written], written.values(), _OF_RESISTANCE)}{where}")
    legend = (
        "R is the resistance in ohm, and R_tpw that at the triple point of water. Wr is the reference function of the "
        f"ITS-90 at the temperature, and W − Wr the deviation function of the sub-range {curve.sub_range}."
    )
    if curve.sub_range.endswith("TPW-Ag"):
        lines.append(f"W_Al = {digits(Sprt(r_tpw, curve.sub_range, given).w_al, _OF_RESISTANCE)}")
        legend += " W_Al is the thermometer's W at the freezing point of aluminium."
    return "\n".join(forms), "\n".join(lines), legend


_WRITERS = {
    "correction": _polynomial,
    "lagrange": _lagrange,
    "none": _straight_lines,
    "callendar-van-dusen": _callendar_van_dusen,
    "steinhart-hart": _steinhart_hart,
    "its-90": _its90,
}
