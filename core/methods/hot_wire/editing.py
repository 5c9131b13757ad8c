"""What the hot wire's page changes in a study: its windows, and the value that it is compared with."""

from pathlib import Path
from typing import Any

import tomlkit

from thermobench.core.errors import InputError, at
from thermobench.core.files.output import new_file
from thermobench.core.files.text import LARGEST_TOML, parse_toml, read_text
from thermobench.core.methods.hot_wire.curve import Span
from thermobench.core.methods.hot_wire.reduction import reduce
from thermobench.core.methods.hot_wire.study import UNIT, WireStudy
from thermobench.core.results.reduction import Reduction


def _written(window: Span | None) -> str | list[str]:
    return [f"{end:.6g} s" for end in window] if window else "auto"


def window_change(study: WireStudy, shot: str, window: Span | None) -> tuple[str, Any]:
    """The key and its new value. A study's only shot has no name; False removes a key."""
    if not shot:
        return "window", _written(window)
    windows = {name: each for name, each in (study.windows | {shot: window}).items() if each != study.window}
    return "windows", {name: _written(each) for name, each in windows.items()} or False


def reference_from(reduction: Reduction, name: str, celsius: float | None) -> dict[str, Any]:
    """Another reduction's conductivity, at the temperature nearest to this one."""
    found = [result for result in reduction.results if result.name == "conductivity" and result.main]
    if not found:
        raise InputError(f"{name} gives no conductivity; choose a plate's study or run")
    points = {result.point: result.value for result in reduction.results if result.name == "mean_temperature"}
    result = min(found, key=lambda each: abs(points.get(each.point, 1e4) - celsius) if celsius is not None else 0.0)
    described = f"{'simulated ' if reduction.simulated else ''}{reduction.method}, {name}"
    temperature: dict[str, Any] = {"at": f"{points[result.point]:.1f} °C"} if result.point in points else {}
    return temperature | {
        "value": float(f"{result.value:.6g}"),
        "u": float(f"{result.u:.3g}"),
        "unit": UNIT,
        "description": described,
    }


def save_key(path: Path, key: str, body: Any) -> str:
    """Comments and layout are kept. A study that would no longer reduce is left as it is."""
    document = tomlkit.parse(read_text(path, LARGEST_TOML))
    if body is False or isinstance(body, dict):
        document.pop(key, None)
    if isinstance(body, dict):
        document[key] = tomlkit.inline_table()
        document[key].update(body)
    elif body is not False:
        document[key] = body
    text = tomlkit.dumps(document)
    with at(path.name):
        reduce(WireStudy.read(parse_toml(text)), path.parent)
    with new_file(path, replace=True) as scratch:
        scratch.write_text(text, encoding="utf-8")
    return f"Saved {key} in {path.name}."
