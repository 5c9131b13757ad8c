"""The bench, its records and its methods, with no terminal and no transport.

The names below are the Python interface. Everything else may change from one release to the next.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from thermobench.core.errors import BenchError

if TYPE_CHECKING:
    from thermobench.core.api.bench import Bench
    from thermobench.core.api.data import read_run, reduce

__all__ = ["Bench", "BenchError", "read_run", "reduce"]
_MODULES = {"Bench": "bench", "read_run": "data", "reduce": "data"}


def __getattr__(name: str) -> Any:
    """Every command imports this package, so pandas is loaded only for those who ask for it."""
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"thermobench.core.api.{_MODULES[name]}"), name)
