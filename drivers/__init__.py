"""Links, instruments and their simulators.

`rehearse` is the Python interface. Everything else may change from one release to the next.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from thermobench.drivers.rehearsal.rehearse import rehearse

__all__ = ["rehearse"]


def __getattr__(name: str) -> Any:
    """The command line imports this package, and must not wait for numpy."""
    if name != "rehearse":
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return import_module("thermobench.drivers.rehearsal.rehearse").rehearse
