"""The rows of a calibration's budget that are common to all its points and sensors."""

import math

from thermobench.core.methods.calibration.study import CalibrationStudy
from thermobench.core.methods.calibration.varying import Varying
from thermobench.core.results.study import Worksheet
from thermobench.core.sensors.calibration import Allowance
from thermobench.core.uncertainty.model import Input, Node, Step, total


class SharedRows:
    def __init__(self, study: CalibrationStudy, sheet: Worksheet) -> None:
        given = [
            ("certificate", study.certificate, "of the reference"),
            ("drift", study.drift, "of the reference"),
            ("zone", study.zone, "unevenness of the bath"),
        ]
        fixed: list[Input] = []
        self._varying: list[Varying] = []
        for key, quantity, described in given:
            if isinstance(quantity, list):
                self._varying.append(Varying(key, described, quantity))
            elif quantity:
                fixed.append(quantity.input(key, described, difference=True))
        self.common: Node = sheet.with_terms(total(fixed), "K")
        self.allowances = [each.allowance for each in self._varying]
        self._errors: dict[str, Input] = {}

    def correction(self, celsius: float) -> float:
        """What is added to the reference's reading."""
        return self.common.value + sum(each.correction(celsius) for each in self._varying)

    def row(self, allowance: Allowance, celsius: float) -> Step:
        if allowance.key not in self._errors:
            described, dof = "the error, in standard uncertainties", allowance.dof or math.inf
            self._errors[allowance.key] = Input(
                allowance.name, 0.0, 1.0, "", allowance.distribution, dof, described, "u = 1"
            )
        return Step(allowance.name, allowance.u_at(celsius) * self._errors[allowance.key], "K", allowance.description)
