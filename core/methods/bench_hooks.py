"""What the methods add to a bench: its plan, the recorder's hooks, and corrections of its channels."""

from pathlib import Path
from typing import Any

from thermobench.core.bench.hooks import MethodHooks, ScanHooks
from thermobench.core.bench.plan.steps import Ask, Step, is_wait_until_steady, written_steps
from thermobench.core.config.bench import BenchConfig
from thermobench.core.config.plan import Plan
from thermobench.core.errors import InputError
from thermobench.core.methods.bench_study import checked_study
from thermobench.core.methods.catalogue import METHODS, part

METHOD_TABLES = {parts.table: name for name, parts in METHODS.items() if parts.table}


def method_hooks(config: BenchConfig) -> MethodHooks:
    return MethodHooks(*read_plan(config), scan_hooks(config), checked_study)


def scan_hooks(config: BenchConfig) -> ScanHooks:
    for table, name in METHOD_TABLES.items():
        if table in config.method_tables:
            hooks: ScanHooks = part(name, "hooks").scan_hooks(config)
            return hooks
    return ScanHooks()


def read_plan(config: BenchConfig) -> tuple[Plan, list[Step]]:
    """The steps that `[plan]` writes out, or else those of the method's own plan."""
    if config.plan is None:
        return Plan(), []
    name = str((config.study or {}).get("method"))
    if "steps" not in config.plan and name in METHODS and METHODS[name].bench:
        own = part(name, "plan")
        plan = own.PlanKeys.read(config.plan, "plan")
        steps = own.steps(config, plan)
    else:
        plan = Plan.read(config.plan, "plan")
        steps = written_steps(config, plan.steps)
    if not steps:
        raise InputError("plan: it has no steps; add some, like steps = [{ set = { bath = 30 } }]")
    if not config.tolerances and any(map(is_wait_until_steady, steps)):
        raise InputError("plan: nothing is watched for steadiness; name the channels in [steady.tolerance]")
    if plan.first_ask:
        steps = [Ask(plan.first_ask), *steps]
    return plan, steps


def configured_corrections(config: BenchConfig, bench: Path) -> dict[str, dict[str, Any]]:
    """The corrections that channels' keys name: by the key, which is a method's name, and then by channel."""
    found: dict[str, dict[str, Any]] = {}
    for name, parts in METHODS.items():
        if parts.corrections:
            is_used = any(getattr(channel, name) for channel in config.channel.values())
            found[name] = part(name, "correction").configured_corrections(config, bench) if is_used else {}
    return found
