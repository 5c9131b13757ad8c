"""The table of methods. Nothing outside a method's folder names it, but for its line here."""

from collections.abc import Mapping
from dataclasses import dataclass
from importlib import import_module
from pathlib import Path
from types import ModuleType
from typing import TYPE_CHECKING, Any

from thermobench.core.errors import InputError, suggest

if TYPE_CHECKING:
    from thermobench.core.results.method import Method
    from thermobench.core.results.study import Study


@dataclass(frozen=True)
class Parts:
    """What a method's folder has beside `reduction.py`. Each part is loaded only when it is used."""

    bench: bool = False  # `template.toml`, and `plan.py` with `PlanKeys` and `steps(config, plan)`
    templates: tuple[str, ...] = ()  # further ones, each NAME.toml, which have no simulated rig
    table: str | None = None  # a table of config.toml that is its own, for `hooks.py` with `scan_hooks(config)`
    corrections: bool = False  # `correction.py`, for channels that have a key of the method's name
    certificate: bool = False  # `certificate.py` with `parts(study, reduction)`: it measures an item
    watches: bool = False  # `warnings.py` with `warnings(folder)`: what to tell whoever starts a run or issues


METHODS = {
    "budget": Parts(certificate=True),
    "comparison": Parts(),
    "calibration": Parts(bench=True, certificate=True),
    "guarded-hot-plate": Parts(bench=True, templates=("by-hand",), certificate=True),
    "heat-flow-meter": Parts(bench=True, certificate=True),
    "precision": Parts(),
    "hot-wire": Parts(bench=True, table="shots", certificate=True),
    "zone": Parts(bench=True, certificate=True),
    "chamber": Parts(bench=True, certificate=True),
    "declared-value": Parts(),
    "control-chart": Parts(watches=True),
    "step-response": Parts(certificate=True),
    "installation": Parts(corrections=True),
}
DEFAULT_RIG = "guarded-hot-plate"


def folder_name(name: str) -> str:
    return name.replace("-", "_")


def part(name: str, module: str) -> ModuleType:
    return import_module(f"thermobench.core.methods.{folder_name(name)}.{module}")


def template_path(name: str) -> Path:
    return Path(__file__).parent / folder_name(name) / "template.toml"


def wording_path(name: str) -> Path:
    """It holds the phrases of the method's certificates, if it has any of its own."""
    return Path(__file__).parent / folder_name(name) / "wording.toml"


def bench_warnings(bench: Path) -> list[str]:
    return [text for name, parts in METHODS.items() if parts.watches for text in part(name, "warnings").warnings(bench)]


def published_folder(name: str) -> Path:
    """It holds a folder for each of the method's published cases, if there are any."""
    return Path(__file__).parent / folder_name(name) / "published"


def method(name: str) -> "Method":
    found: Method = part(name, "reduction").METHOD
    return found


def read_study(table: Mapping[str, Any], within: str = "", folder: Path | None = None) -> "Study":
    """With a `folder`, saved files that the table names are first put into it."""
    name, key = table.get("method"), f"{within}.method".lstrip(".")
    if not isinstance(name, str):
        raise InputError(f"{key}: a study names its method; choose from {', '.join(METHODS)}")
    if name not in METHODS:
        raise InputError(f"{key}: unknown method '{name}'; {suggest(name, METHODS)}")
    if folder and isinstance(table, dict):
        method(name).embed(table, folder)
    return method(name).study.read(table, within)
