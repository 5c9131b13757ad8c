"""`[shots]`: it makes a bench one of short periods of heating, which are scanned quickly and captured by themselves."""

from thermobench.core.config.bench import BenchConfig
from thermobench.core.config.channels import Amount, in_unit
from thermobench.core.errors import InputError, at, require
from thermobench.core.schema import Section


class ShotsTable(Section):
    channel: str
    above: Amount

    def level(self, unit: str) -> float:
        if (level := in_unit("above", self.above, unit)) <= 0:
            raise InputError("above: it must be greater than zero, and than what the channel reads at rest")
        return level


def read_shots(config: BenchConfig) -> ShotsTable:
    if "shots" not in config.method_tables:
        raise InputError('shots: this table is missing; add [shots] with channel = "power" and above = "5 mW"')
    shots = ShotsTable.read(config.method_tables["shots"], "shots")
    require("shots.channel", "channel", shots.channel, config.channel)
    with at("shots"):
        shots.level(config.channel[shots.channel].shown_unit)
    config.require_scanned("shots.channel", [shots.channel])
    return shots
