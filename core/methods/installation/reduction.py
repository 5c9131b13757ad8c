"""From an installation's description to its errors, and how deep and how long it takes to be rid of them."""

from dataclasses import dataclass
from functools import reduce as fold
from pathlib import Path

import numpy as np

from thermobench.core.errors import InputError
from thermobench.core.methods.installation.effects import Effects
from thermobench.core.methods.installation.study import InstallationStudy
from thermobench.core.results.method import Method
from thermobench.core.results.reduction import Reduction
from thermobench.core.results.study import Worksheet
from thermobench.core.uncertainty.model import Function, Node, Operation, Step, total
from thermobench.core.units import ZERO_CELSIUS

# These model the same loss of heat, so only the first that the study has is counted.
_STEM_MODELS = ("combined_error", "bath_error", "conduction_error", "immersion_error")
_SEPARATE = ("conduction_error", "radiation_error", "velocity_error")
_HYPOT = Function("hypot", np.hypot)


@dataclass
class InstallationReduction(Reduction):
    fluid: float = 0.0  # °C
    surroundings: float | None = None  # of the wall or the room, °C


def reduce(study: InstallationStudy, folder: Path) -> InstallationReduction:
    sheet, effects = Worksheet(study), Effects(study, folder)
    errors = effects.errors
    if not errors and not effects.waits:
        raise InputError(
            "the study describes no effect; give a wall with the probe's stem, a room with probe.immersion, "
            "a probe.time_constant with elapsed or ramp, a system_heat_capacity, or a [flow]"
        )
    room = study.room.si if study.room else None
    outside = effects.wall.value if effects.wall else room
    sheet.reduction = reduction = InstallationReduction(
        **vars(sheet.reduction),
        fluid=effects.fluid.value - ZERO_CELSIUS,
        surroundings=outside - ZERO_CELSIUS if outside else None,
    )
    lasting = [errors[name] for name in _STEM_MODELS if name in errors][:1]
    if "radiation_error" in errors and "combined_error" not in errors:
        lasting.append(errors["radiation_error"])
    if "velocity_error" in errors:
        lasting.append(errors["velocity_error"])
    if lasting:
        # A single effect is opened, so that the main budget shows the inputs themselves.
        formula = total(lasting) if len(lasting) > 1 else lasting[0].formula
        errors = {"steady_error": Step("steady_error", formula, "K", " + ".join(e.name for e in lasting)), **errors}
    for number, step in enumerate(errors.values()):
        if number == 0:
            sheet.report(Step(step.name, sheet.with_terms(step.formula, "K"), "K", step.description), main=True)
        else:
            sheet.report(step)
    if len(separate := [errors[name] for name in _SEPARATE if name in errors]) > 1:
        squares: Node = fold(lambda a, b: Operation(_HYPOT, a, b), separate[1:], separate[0] + 0.0)
        sheet.report(Step("root_sum_square_error", squares, "K", "size of the separate errors"))
    for step in effects.given.found:
        sheet.report(step)
    for model, depth in effects.depths.items():
        sheet.report(Step("depth_needed", depth, "m", f"for {study.tolerance:g} K"), model, stated_in="mm")
    for model, wait in effects.waits.items():
        sheet.report(Step("wait_needed", wait, "s", f"for {study.tolerance:g} K"), model)
    if study.tolerance and lasting:
        _check_tolerance(sheet, study.tolerance, effects)
    if unused := effects.given.unused:
        sheet.check("inputs_used", "", False, f"no model had all it needs to use {', '.join(unused)}")
    reduction.figures += effects.figures
    return reduction


def _check_tolerance(sheet: Worksheet, tolerance: float, effects: Effects) -> None:
    steady, radiation = sheet.reduction.results[0], effects.errors.get("radiation_error")
    detail = f"the steady error is {steady.value:.3g} K with U = {steady.expanded:.2g} K, against {tolerance:g} K"
    if radiation and abs(radiation.value) >= tolerance:
        detail += f"; no depth is enough, because radiation alone gives {radiation.value:.3g} K"
    sheet.check("within_tolerance", "", abs(steady.value) + steady.expanded <= tolerance, detail)


METHOD = Method(InstallationStudy, reduce)
