"""The simulated rigs. Each is a module named like its method, with its class as `RIG` and its `DEMO`."""

from importlib import import_module
from types import ModuleType

from thermobench.core.errors import require
from thermobench.core.methods.catalogue import DEFAULT_RIG, METHODS, folder_name
from thermobench.drivers.sim.rigs.demo import Demo
from thermobench.drivers.sim.rigs.rig import Rig, Truth

RIGS = [name for name, parts in METHODS.items() if parts.bench]


def _module(name: str) -> ModuleType:
    require("simulation.rig", "rig", name, RIGS)
    return import_module(f"thermobench.drivers.sim.rigs.{folder_name(name)}")


def rig_class(name: str) -> type[Rig]:
    rig: type[Rig] = _module(name).RIG
    return rig


def read_truth(table: object) -> Truth:
    name = table.get("rig") if isinstance(table, dict) else None
    return rig_class(str(name or DEFAULT_RIG)).TRUTH.read(table, "simulation")


def demo_of(template: str) -> Demo:
    """A template without a rig of its own has no plan either, and only records."""
    demo: Demo = _module(template).DEMO if template in RIGS else Demo(hours=2.0, works_plan=False, then_hours=2.0)
    return demo
