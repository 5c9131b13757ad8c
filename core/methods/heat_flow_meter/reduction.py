"""From the states of a table or a run to conductivities, or to N. Both take this one path."""

from collections.abc import Sequence
from pathlib import Path

from thermobench.core.errors import InputError, require
from thermobench.core.methods.common.conductivity import ConductivityPoint, report_points
from thermobench.core.methods.common.remounting import Repeat, is_remounted
from thermobench.core.methods.common.specimen import Slab
from thermobench.core.methods.common.thermometer_slope import drop_factor
from thermobench.core.methods.heat_flow_meter.calibrating import calibrate
from thermobench.core.methods.heat_flow_meter.states import HeatFlowState, from_stretch, from_table, numbered
from thermobench.core.methods.heat_flow_meter.study import FACTOR_STATED_IN, SAME_TEMPERATURE, HeatFlowStudy
from thermobench.core.methods.heat_flow_meter.transducers import Boards, transducers
from thermobench.core.results.captured import Captured
from thermobench.core.results.method import Method
from thermobench.core.results.reduction import LeftOut, Listing, Reduction
from thermobench.core.results.study import Worksheet
from thermobench.core.uncertainty.model import Node, Step, mean

_FLUXES_AGREE = 0.02
_SAME_THICKNESS = 0.005


def reduce(study: HeatFlowStudy, folder: Path) -> Reduction:
    states = from_table(study, folder)
    for name in study.remounted:
        require("remounted", "state", name, [*(state.name for state in states), *study.exclude])
    return _reduce(Worksheet(study), study, states)


def reduce_captured(study: HeatFlowStudy, stretches: Sequence[Captured], folder: Path) -> Reduction:
    sheet, states = Worksheet(study), []
    for stretch in stretches:
        if stretch.name not in study.exclude:
            try:
                states.append(from_stretch(study, stretch))
            except InputError as error:  # one bad state must not hide the others while the run goes on
                sheet.check("state_usable", stretch.name, False, f"left out: {error}")
    return _reduce(sheet, study, states)


def channels(study: HeatFlowStudy) -> dict[str, str]:
    named = study.channels
    study.require_transducers(len(named.signal), "study.channels.signal")
    return {**dict.fromkeys(named.signal, "µV"), named.hot: "°C", named.cold: "°C"}


def _reduce(sheet: Worksheet, study: HeatFlowStudy, states: Sequence[HeatFlowState]) -> Reduction:
    slab = Slab(study.specimen)
    if states:
        headings = [
            "state",
            "mean (°C)",
            "drop (K)",
            *(f"{n} (µV)" for n in numbered("signal", len(states[0].signals))),
        ]
        rows = [
            [s.name, f"{s.celsius:.3f}", f"{s.drop.value:.3f}", *(f"{1e6 * v.value:.2f}" for v in s.signals)]
            for s in states
        ]
        sheet.reduction.listings.append(Listing("States", headings, rows))
        if study.calibrate_with:
            calibrate(sheet, study, slab, states)
        else:
            _measure(sheet, study, slab, states)
    if free := study.specimen.free_thickness:
        _compare_thickness(sheet, free.input("free_thickness", "measured with no load"), slab.thickness)
    if study.exclude:
        sheet.reduction.left_out += [LeftOut(*each) for each in study.exclude.items()]
        sheet.reduction.listings.append(Listing("Excluded", ("state", "reason"), list(study.exclude.items())))
    return sheet.reduction


def _measure(sheet: Worksheet, study: HeatFlowStudy, slab: Slab, states: Sequence[HeatFlowState]) -> None:
    boards = Boards()
    meters = transducers(study, [boards.point(entry) for entry in study.calibration or ()])
    sheet.reduction.equations += filter(None, (meter.equation() for meter in meters))
    factors = [[meter.factor(state) for meter in meters] for state in states]
    fluxes = [
        [n * v for n, v in zip(own, state.signals, strict=True)] for own, state in zip(factors, states, strict=True)
    ]
    scale = drop_factor(sheet, study.apparatus.thermometer_slope, all(state.is_calibrated for state in states))
    measured = [
        ConductivityPoint(
            state.name, mean(own) * slab.thickness / (state.drop * scale), [state.temperature], state.drop.value
        )
        for state, own in zip(states, fluxes, strict=True)
    ]
    report_points(sheet, study, slab, *_apart_from_repeats(study, measured))
    for state, own_factors, own_fluxes in zip(states, factors, fluxes, strict=True):
        flux = sheet.report(Step("heat_flux", mean(own_fluxes), "W/m^2", "through the specimen"), state.name)
        for factor in own_factors:
            sheet.report(factor, state.name, stated_in=FACTOR_STATED_IN)
        if covered := [found for meter in meters if (found := meter.coverage(state))]:
            detail = "; ".join(dict.fromkeys(text for _, text in covered))
            sheet.check("calibration_range", state.name, all(passed for passed, _ in covered), detail)
        if len(own_fluxes) == 2:
            apart = (own_fluxes[0].value - own_fluxes[1].value) / flux.value
            detail = f"the first flux is {100 * apart:+.2f} % from the second; the limit is {100 * _FLUXES_AGREE:g} %"
            passed = abs(apart) <= _FLUXES_AGREE
            advice = "" if passed else "; look for edge losses, drift or a stale calibration"
            sheet.check("transducers_agree", state.name, passed, detail + advice)
    sheet.reduction.checks += boards.checks
    sheet.reduction.figures += filter(None, (meter.figure() for meter in meters))


def _apart_from_repeats(
    study: HeatFlowStudy, measured: Sequence[ConductivityPoint]
) -> tuple[list[ConductivityPoint], dict[str, Repeat]]:
    """A repeat after remounting is held against the point at its temperature. Without one it is a point itself."""
    points = [point for point in measured if not is_remounted(point.name, study.remounted)]
    firsts, ratios = list(points), {}
    for repeat in (point for point in measured if point not in firsts):
        first = min(firsts, key=lambda point: abs(point.celsius - repeat.celsius), default=None)
        if first and abs(first.celsius - repeat.celsius) <= SAME_TEMPERATURE:
            ratios[repeat.name] = Repeat(
                repeat.conductivity.value / first.conductivity.value, repeat.celsius - first.celsius
            )
        else:
            points.append(repeat)
    return points, ratios


def _compare_thickness(sheet: Worksheet, free: Node, spacing: Node) -> None:
    compression = Step("compression", 1 - spacing / free, "%", "of the free thickness, by the plates")
    allowed = max(sheet.report(compression).expanded / 100, _SAME_THICKNESS)
    detail = (
        f"the plates are {1e3 * spacing.value:.2f} mm apart and the free thickness is {1e3 * free.value:.2f} mm, "
        f"a difference of {100 * abs(compression.value):.1f} % (limit {100 * allowed:.1f} %)"
    )
    passed = abs(compression.value) <= allowed
    if not passed:
        effect = "the result is that of the compressed material" if compression.value > 0 else "there is an air gap"
        detail += f": {effect}; set the plates to the free thickness"
    sheet.check("compliant_specimen", "", passed, detail)


METHOD = Method(HeatFlowStudy, reduce, reduce_captured, channels)
