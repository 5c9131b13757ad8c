"""Results against temperature with their U, as SVG. Matplotlib would take longer than all else on a certificate."""

import math
from collections.abc import Callable, Sequence
from xml.sax.saxutils import escape

Point = tuple[float, float, float]  # x, y and U

_WIDTH, _HEIGHT = 470, 140
_LEFT, _RIGHT, _TOP, _BOTTOM = 48, 462, 16, 112


def chart(
    series: Sequence[tuple[str, Sequence[Point]]], x_label: str, y_label: str, numbers: Callable[[str], str]
) -> str:
    """The last series is drawn filled, and any other hollow. `numbers` gives a tick the laboratory's decimal sign."""
    points = [point for _, own in series for point in own]
    x_ticks, across = _axis([x for x, _, _ in points], _LEFT, _RIGHT)
    y_ticks, up = _axis([y + sign * size for _, y, size in points for sign in (1, -1)], _BOTTOM, _TOP)
    parts = [_text(0, 8, y_label, "start"), _text((_LEFT + _RIGHT) / 2, _HEIGHT - 3, x_label, "middle")]
    for x, label in x_ticks:
        parts += [_line(across(x), _TOP, across(x), _BOTTOM, "#ddd"), _text(across(x), _BOTTOM + 11, numbers(label))]
    for y, label in y_ticks:
        parts += [_line(_LEFT, up(y), _RIGHT, up(y), "#ddd" if y else "#777")]
        parts += [_text(_LEFT - 4, up(y) + 3, numbers(label), "end")]
    for index, (name, own) in enumerate(reversed(series)):
        for x, y, size in own:
            ends = up(y - size), up(y + size)
            parts += [_line(across(x) - 2, end, across(x) + 2, end) for end in ends]
            parts += [_line(across(x), ends[0], across(x), ends[1]), _dot(across(x), up(y), index)]
        if len(series) > 1:
            left = _RIGHT - 90 * (index + 1)
            parts += [_dot(left, 5, index), _text(left + 6, 8, name, "start")]
    style = 'font-family="Libertinus Serif" font-size="8.5" stroke-width="0.6"'
    return f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {_WIDTH} {_HEIGHT}" {style}>{"".join(parts)}</svg>'


def _axis(
    values: Sequence[float], start: float, end: float
) -> tuple[list[tuple[float, str]], Callable[[float], float]]:
    """Round ticks with their labels, and where a value lies."""
    margin = 0.07 * (max(values) - min(values)) or 1.0
    low, high = min(values) - margin, max(values) + margin
    power = 10 ** math.floor(math.log10((high - low) / 6))
    step = next(each * power for each in (1, 2, 5, 10) if each * power * 6 >= high - low)
    decimals = max(-math.floor(math.log10(step) + 1e-9), 0)
    ticks = [count * step for count in range(math.ceil(low / step), math.floor(high / step) + 1)]
    labelled = [(tick, f"{tick:z.{decimals}f}") for tick in ticks]
    return labelled, lambda value: start + (value - low) / (high - low) * (end - start)


def _line(x1: float, y1: float, x2: float, y2: float, colour: str = "black") -> str:
    return f'<path d="M{x1:.1f} {y1:.1f}L{x2:.1f} {y2:.1f}" stroke="{colour}"/>'


def _dot(x: float, y: float, is_hollow: int) -> str:
    return f'<circle cx="{x:.1f}" cy="{y:.1f}" r="2" stroke="black" fill="{"white" if is_hollow else "black"}"/>'


def _text(x: float, y: float, text: str, anchor: str = "middle") -> str:
    return f'<text x="{x:.1f}" y="{y:.1f}" text-anchor="{anchor}">{escape(" ".join(text.split()))}</text>'
