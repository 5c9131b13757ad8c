"""A guarded hot plate's part of a test report."""

from thermobench.core.methods.common.conductivity_certificate import conductivity_part
from thermobench.core.methods.guarded_hot_plate.study import PlateStudy
from thermobench.core.numbers import millimetres
from thermobench.core.results.certified import Fact, ItemPart
from thermobench.core.results.reduction import Reduction


def parts(study: PlateStudy, reduction: Reduction) -> list[ItemPart]:
    apparatus, sheet = study.apparatus, study.apparatus.sheet
    facts = [
        Fact("specimens", "1" if apparatus.sides == 1 or apparatus.reference_specimen else "2"),
        Fact("metering_area", f"{1e4 * apparatus.area.si:.1f} cm²"),
        Fact(
            "contact_sheet", f"{millimetres(sheet.thickness.si)}, {sheet.conductivity.si:g} W/(m K)" if sheet else None
        ),
    ]
    return conductivity_part(study, reduction, "method_guarded_hot_plate", facts)
