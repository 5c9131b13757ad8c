"""Whether a survey covered the range, in a fit room."""

from collections.abc import Sequence
from itertools import pairwise

from thermobench.core.methods.zone.study import Block
from thermobench.core.results.study import Worksheet

ROOM = (15.0, 35.0)  # °C
ROOM_SWING = 3.0  # K either way
HUMIDITY = (0.25, 0.75)
_WIDE_RANGE, _LONGEST_STEP = 300.0, 100.0  # K
_END = 0.05  # of the range: a set point this near to an end stands for it
_ROUNDING = 1e-9


def check_range(sheet: Worksheet, block: Block, set_points: Sequence[float]) -> None:
    points = sorted(set_points)
    low, high = block.range or (points[0], points[-1])
    span = high - low
    wanted = {
        "bottom": points[0] <= low + _END * span,
        "middle": any(low + span / 4 <= t <= high - span / 4 for t in points[1:-1]),
        "top": points[-1] >= high - _END * span,
    }
    faults = [f"no set point at the {part}" for part, found in wanted.items() if not found]
    if len(points) == 1:
        faults = ["there is only one set point; survey the bottom, the middle and the top of the range in use"]
    elif span > _WIDE_RANGE + _ROUNDING:
        steps = [(a, b) for a, b in pairwise(points) if b - a > _LONGEST_STEP + _ROUNDING and b > low and a < high]
        faults += [f"more than {_LONGEST_STEP:g} K from {a:g} to {b:g} °C" for a, b in steps]
    detail = "; ".join(faults) or f"{len(points)} set points cover it"
    sheet.check("range_covered", "", not faults, f"{low:g} to {high:g} °C: {detail}")


def check_room(sheet: Worksheet, room: Sequence[float], humidity: Sequence[float]) -> None:
    """Over the whole survey. What was not noted is not judged."""
    if room:
        low, high = min(room), max(room)
        steady = high - low <= 2 * ROOM_SWING + _ROUNDING
        detail = f"{low:.1f} to {high:.1f} °C, against {ROOM[0]:g} to {ROOM[1]:g} °C and ±{ROOM_SWING:g} K"
        sheet.check("room_temperature", "", steady and _within(room, ROOM), detail)
    if humidity:
        detail = f"{100 * min(humidity):.0f} to {100 * max(humidity):.0f} %"
        limit = f"{100 * HUMIDITY[0]:g} to {100 * HUMIDITY[1]:g} %"
        sheet.check("room_humidity", "", _within(humidity, HUMIDITY), f"{detail}, against {limit}")


def _within(values: Sequence[float], limits: tuple[float, float]) -> bool:
    return limits[0] - _ROUNDING <= min(values) and max(values) <= limits[1] + _ROUNDING
