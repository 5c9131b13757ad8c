"""What each method has on the screen and the command line. Nothing else outside its folder names a method."""

from dataclasses import dataclass
from importlib import import_module
from types import ModuleType

from thermobench.core.methods.catalogue import folder_name


@dataclass(frozen=True)
class Parts:
    """The modules of a method's folder that others use."""

    tab: str | None = None  # the name of its page: `page.py` with `PAGE`
    commands: bool = False  # `commands.py` with `COMMANDS`
    saved: bool = False  # `saved.py` with `SAVED`: what it keeps for later runs


METHODS = {
    "calibration": Parts(commands=True, saved=True),
    "guarded-hot-plate": Parts(commands=True, saved=True),
    "zone": Parts(tab="zone", commands=True, saved=True),
    "installation": Parts(tab="installation", commands=True),
    "hot-wire": Parts(tab="wire", commands=True),
    "precision": Parts(tab="precision"),
}


def part(name: str, module: str) -> ModuleType:
    return import_module(f"thermobench.tui.methods.{folder_name(name)}.{module}")
