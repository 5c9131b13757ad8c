"""A heat flow meter's part of a test report."""

from thermobench.core.methods.common.conductivity_certificate import conductivity_part
from thermobench.core.methods.common.materials import Material
from thermobench.core.methods.heat_flow_meter.study import CalibrationEntry, HeatFlowStudy
from thermobench.core.results.certified import Fact, ItemPart
from thermobench.core.results.reduction import Reduction


def parts(study: HeatFlowStudy, reduction: Reduction) -> list[ItemPart]:
    entries = study.calibration or []
    dates = [entry.date for entry in entries if entry.date]
    facts = [
        Fact("specimens", "1"),
        Fact("contact_sheet", None),
        Fact("last_calibration", max(dates).isoformat() if dates else None),
        Fact(
            "calibration_board", ", ".join(dict.fromkeys(filter(None, map(_board, entries)))) or None, is_number=False
        ),
    ]
    return conductivity_part(study, reduction, "method_heat_flow_meter", facts)


def _board(entry: CalibrationEntry) -> str:
    return entry.board or (entry.conductivity.name if isinstance(entry.conductivity, Material) else "")
