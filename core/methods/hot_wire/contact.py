"""How much warmer the wire is than the specimen that touches it.

The trace's level depends on the contact resistance and on the specimen's diffusivity, and cannot tell the two apart.
So the drop follows from the diffusivity where that is stated, and is only bounded where it is not.
"""

import math

import numpy as np

from thermobench.core.methods.hot_wire.shot_analysis import ShotAnalysis
from thermobench.core.methods.hot_wire.study import WireStudy
from thermobench.core.uncertainty.model import Input, Step

_DIFFUSIVITIES = (0.08e-6, 1e-6, 3e-6)  # m²/s, of solids and insulation: the least, the usual, the most
_ROUGHLY = 0.2  # relative u of a diffusivity that is stated without one
_RADIUS = 0.05  # relative u of the wire's radius
_UNSEEN = 6.0  # the largest drop, in slopes, where the trace's level is unknown


class ContactDrop:
    """One error for all shots, which share the mounting. Each shot's is in proportion to its power."""

    def __init__(self, study: WireStudy) -> None:
        self._study = study
        self._error = Input("contact", 0.0, 1.0, description="the error, in standard uncertainties", stated="u = 1")

    def of(self, analysis: ShotAnalysis) -> Step:
        drop, u, described = self._estimate(analysis)
        return Step("contact", drop + u * self._error, "K", described)

    def _estimate(self, analysis: ShotAnalysis) -> tuple[float, float, str]:
        wire, line, stated = self._study.wire, analysis.heating.line, self._study.specimen.diffusivity
        if analysis.initial is None:
            return 0.0, _UNSEEN * line.slope / math.sqrt(3), "unknown without readings at rest"
        rise = line.intercept + line.slope * line.centre - analysis.initial
        if wire is None:
            return rise / 2, abs(rise) / math.sqrt(12), "the specimen lies between its start and the needle"

        def drop_for(diffusivity: float) -> float:
            ideal = line.slope * (line.centre + math.log(4 * diffusivity / wire.radius**2) - np.euler_gamma)
            return max(rise - ideal * (1 + analysis.warming.per_kelvin * ideal / 2), 0.0)

        # The bow of the trace before the window, and the radius, on which the ideal rise depends.
        own_rise = rise - drop_for(stated.si if stated else _DIFFUSIVITIES[1])
        model_u = math.hypot(analysis.warming.u * own_rise**2 / 2, 2 * _RADIUS * line.slope)
        if stated:
            relative = stated.input("").u / stated.si or _ROUGHLY
            return drop_for(stated.si), math.hypot(relative * line.slope, model_u), "from the stated diffusivity"
        most, usual, least = map(drop_for, _DIFFUSIVITIES)
        u = math.hypot((most - least) / math.sqrt(12), (most + least) / 2 - usual, model_u)
        return usual, u, f"{least:.1f} to {most:.1f} K; specimen.diffusivity would tell"
