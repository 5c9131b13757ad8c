"""What each method has on the screen and the command line. Nothing else outside its folder names a method."""

from dataclasses import dataclass
from importlib import import_module
from types import ModuleType

from thermobench.core.methods.catalogue import folder_name


@dataclass(frozen=True)
class Parts:
    """The modules of a method's folder that others use."""

    tab: str | None = None  # the name of its page: `page.py` with `PAGE`
    command: str | None = None  # its name: `commands.py` with `COMMANDS`
    saved: bool = False  # `saved.py` with `SAVED`: what it keeps for later runs
    offers: bool = False  # `offers.py` with `choices(app)`: what it can do with a run of another method


METHODS = {
    "calibration": Parts(command="calibration", saved=True),
    "guarded-hot-plate": Parts(command="characterisation", saved=True),
    "heat-flow-meter": Parts(command="transducers", saved=True),
    "chamber": Parts(tab="chamber"),
    "declared-value": Parts(tab="declared"),
    "control-chart": Parts(tab="chart", command="chart", offers=True),
    "zone": Parts(tab="zone", command="survey", saved=True),
    "installation": Parts(tab="installation", command="installation"),
    "hot-wire": Parts(tab="wire", command="wire-plan"),
    "precision": Parts(tab="precision"),
}


def module_name(method: str, module: str) -> str:
    return f"thermobench.tui.methods.{folder_name(method)}.{module}"


def part(method: str, module: str) -> ModuleType:
    return import_module(module_name(method, module))
