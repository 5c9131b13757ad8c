"""What is fixed about a bench during a run, so that a screen can be drawn before anything heavy is loaded."""

from dataclasses import asdict, dataclass
from typing import Any, Self, TypedDict

from thermobench.core.one_line import one_line

_FAST_SCANNING = "shots"  # its key in format 1
_SINCE_FORMAT_2 = ("by_hand", "item", "customer", "drift_window", "steady_window")


@dataclass(frozen=True)
class ChannelLayout:
    source: str  # "rear", "front", "instrument", "manual" or "derived"
    unit: str
    quantity: str = ""  # such as "temperature"; channels of one quantity share a plot
    min: float | None = None
    max: float | None = None
    every: float | None = None  # seconds after which a manual channel is due
    description: str = ""
    part_of: str | None = None  # the mean that this sensor is in
    typed: bool = False  # it is typed, or calculated from what is


@dataclass(frozen=True)
class OutputLayout:
    unit: str
    min: float
    max: float


@dataclass(frozen=True)
class LoopLayout(OutputLayout):
    channel: str
    output: str


class LogOrigin(TypedDict):
    """The log that a run was imported from."""

    file: str
    columns: list[list[str]]  # the name and the unit of each, as the log has them
    units: list[str]  # those that the stored numbers are taken to be in
    period: float
    timed: bool
    dated: bool
    pairs: dict[str, str]  # the column that the operator chose for a channel
    bench: str  # the configuration that it is mapped to, if any


@dataclass(frozen=True)
class BenchLayout:
    name: str
    simulated: bool
    fast_scanning: bool  # its method scans many times a second, and finds its own states
    scan_period: float
    method: str | None
    has_specimen: bool
    watched: list[str]  # the channels that are judged for steadiness
    channels: dict[str, ChannelLayout]
    outputs: dict[str, OutputLayout]
    loops: dict[str, LoopLayout]
    log: LogOrigin | None = None
    by_hand: bool = False  # it has no instrument
    item: str = ""
    customer: str = ""
    drift_window: float = 0.0  # seconds, over which a scanned channel's drift and trend are taken
    steady_window: float = 0.0  # the same for a watched one

    def as_json(self) -> dict[str, Any]:
        table = asdict(self)
        table[_FAST_SCANNING] = table.pop("fast_scanning")
        if self.log is None:
            del table["log"]
        return table

    @classmethod
    def from_json(cls, table: dict[str, Any]) -> Self:
        return cls(
            name=one_line(table["name"]),
            simulated=table["simulated"],
            fast_scanning=table.get(_FAST_SCANNING, False),
            scan_period=table["scan_period"],
            method=table["method"],
            has_specimen=table["has_specimen"],
            watched=table["watched"],
            channels={name: ChannelLayout(**each) for name, each in table["channels"].items()},
            outputs={name: OutputLayout(**each) for name, each in table["outputs"].items()},
            loops={name: LoopLayout(**each) for name, each in table["loops"].items()},
            log=table.get("log"),
            **{key: table[key] for key in _SINCE_FORMAT_2 if key in table},
        )
