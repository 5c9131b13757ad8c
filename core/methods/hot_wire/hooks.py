"""What a bench with `[shots]` asks of the recorder."""

from thermobench.core.bench.hooks import ScanHooks
from thermobench.core.config.bench import BenchConfig
from thermobench.core.methods.hot_wire.shot_finder import ShotFinder
from thermobench.core.methods.hot_wire.shots_table import read_shots


def scan_hooks(config: BenchConfig) -> ScanHooks:
    read_shots(config)
    advice = "if an external source is heating, SWITCH IT OFF BY HAND"
    return ScanHooks(fast_scanning=True, state_finder=ShotFinder, trip_advice=advice)
