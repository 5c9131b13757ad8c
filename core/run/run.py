"""A run as it is read: its configuration, its amendments, and its scans converted by them."""

from collections.abc import Iterator
from dataclasses import replace

from thermobench.core.config.bench import BenchConfig, StoredConfig
from thermobench.core.errors import at
from thermobench.core.quality import FRESH
from thermobench.core.run.conversion import Converter
from thermobench.core.run.corrections import Correction
from thermobench.core.run.typed import TypedValues
from thermobench.core.sensors.calibration import Calibration
from thermobench.core.store.layout import LogOrigin
from thermobench.core.store.rows import AmendmentKind
from thermobench.core.store.run_file import RunFile
from thermobench.core.store.scans import FOREVER, Scans, iterate_scans, read_rounds, read_scans
from thermobench.core.store.seal import ScanDigest
from thermobench.core.units import Unit, unit


def longest_pause(period: float, speed: float) -> float:
    """Fresh readings further apart than this have a gap between them. Two real seconds allow for a busy host."""
    return 3.5 * period + 2 * speed


class Run:
    def __init__(self, file: RunFile) -> None:
        self.file = file
        self._setup_id = self._amendment_id = -1
        self.refresh()

    def refresh(self) -> bool:
        """Take up a new configuration or amendment. True if there was one."""
        file = self.file
        setup_id, amendment_id = file.latest_id("setup"), file.latest_id("amendment")
        if (setup_id, amendment_id) == (self._setup_id, self._amendment_id):
            return False
        with at(file.path):
            if setup_id != self._setup_id:
                self.setup = file.setup()
                self.config: BenchConfig = StoredConfig.read(self.setup.document)
                self.log: LogOrigin | None = self.setup.layout.log
                self._rescaled = self._logged_in_other_units()
            calibrations = {
                name: Calibration.read(a.body) for name, a in file.amendments(AmendmentKind.CALIBRATION).items()
            }
            self.excluded_channels = {
                name: a.reason for name, a in file.amendments(AmendmentKind.EXCLUDE_CHANNEL).items()
            }
            self.converter = Converter(self.config, calibrations, self.excluded_channels, self._corrections())
        self.struck = {int(subject) for subject in file.amendments(AmendmentKind.STRIKE)}
        self.typed = TypedValues(file, self.config, self.struck)
        self._setup_id, self._amendment_id = setup_id, amendment_id
        return True

    def _corrections(self) -> dict[str, dict[str, Correction]]:
        found: dict[str, dict[str, Correction]] = {}
        for kind in self.file.correction_kinds():
            for channel, amendment in self.file.amendments(kind).items():
                found.setdefault(channel, {})[kind] = Correction.read(amendment.body)
        return found

    def _logged_in_other_units(self) -> list[tuple[int, Unit, Unit]]:
        """An imported run keeps the log's numbers, such as mV where the channel that it was mapped to reads volts."""
        if self.log is None:
            return []
        wanted = [unit(self.config.channel[name].raw_unit) for name in self.config.stored]
        pairs = zip(map(unit, self.log["units"]), wanted, strict=True)
        return [(i, a, b) for i, (a, b) in enumerate(pairs) if (a.factor, a.offset) != (b.factor, b.offset)]

    @property
    def simulated(self) -> bool:
        return self.setup.layout.simulated

    @property
    def by_hand(self) -> bool:
        """Its bench has no instrument, so each round is a scan of its own."""
        return not self.config.instrument and self.log is None

    def is_typed(self, channel: str) -> bool:
        """Its readings come in rounds. A log has none, whatever its channels are."""
        return self.log is None and self.config.is_typed(channel)

    def last_t(self) -> float:
        """Of the last scan that has readings."""
        if self.by_hand and len(times := self.rounds().t):
            return float(times[-1])
        return self.file.extent()[1]

    def rounds(self, start: float = -FOREVER, stop: float = FOREVER) -> Scans:
        """The converted scans in which a typed value is fresh."""
        raw = self._as_meant(read_rounds(self.file, len(self.config.stored), start, stop))
        kept = (raw.quality[:, list(self.typed.columns.values())] == FRESH).any(axis=1)
        return self.converter.convert(Scans(raw.t[kept], raw.utc[kept], raw.values[kept], raw.quality[kept]))

    @property
    def longest_pause(self) -> float:
        return longest_pause(self.config.bench.scan_period, self.setup.speed)

    def raw(self, start: float = -FOREVER, stop: float = FOREVER, most: int = -1) -> Scans:
        return self._as_meant(read_scans(self.file, len(self.config.stored), start, stop, most))

    def _as_meant(self, scans: Scans) -> Scans:
        if self._rescaled:
            scans = replace(scans, values=scans.values.copy())
            for column, logged, wanted in self._rescaled:
                scans.values[:, column] = wanted.from_si(logged.to_si(scans.values[:, column]))
        return self.typed.lay_over(scans)

    def read(self, start: float = -FOREVER, stop: float = FOREVER, most: int = -1) -> Scans:
        return self.converter.convert(self.raw(start, stop, most))

    def pieces(
        self, start: float = -FOREVER, stop: float = FOREVER, size: int = 4096, digest: ScanDigest | None = None
    ) -> Iterator[Scans]:
        """Converted scans in pieces, up to the last that there is now."""
        stop = min(stop, self.file.extent()[1])
        for piece in iterate_scans(self.file, len(self.config.stored), start, stop, size, digest):
            yield self.converter.convert(self._as_meant(piece))
