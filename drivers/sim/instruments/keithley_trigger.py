"""The trigger model that Keithley's 2000 and 2700 share: INIT measures, FETCH? repeats, and READ? does both."""

from abc import abstractmethod

from thermobench.drivers.sim.device import Switched
from thermobench.drivers.sim.instruments.scpi import Handler, ScpiDevice, ScpiError, choice


class TriggeredMeter(Switched, ScpiDevice):
    def _reset_trigger(self, continuous: bool) -> None:
        self._continuous = continuous
        self._trigger = "IMMediate"
        self._samples = 1
        self._latest: str | None = None

    def _trigger_commands(self) -> dict[str, Handler]:
        sources = ("IMMediate", "BUS", "EXTernal", "MANual")
        return {
            "SYSTem:FRSWitch?": lambda: "1" if self._switch == "front" else "0",
            "TRIGger:SOURce": self._keep("_trigger", lambda text: choice(text, *sources)),
            "INITiate[:IMMediate]": self._initiate,
            "FETCh?": self._fetch,
            "READ?": self._read,
        }

    @abstractmethod
    def _sweep(self) -> str:
        """All the samples of one trigger."""

    def _read(self) -> str:
        if self._trigger != "IMMediate":
            raise ScpiError(-214)
        self._initiate()
        return self._fetch()

    def _initiate(self) -> None:
        if self._continuous:
            raise ScpiError(-213)
        if self._trigger == "IMMediate":
            self._latest = self._sweep()

    def _fetch(self) -> str:
        if self._continuous:
            return self._sweep()
        if self._latest is None:
            raise ScpiError(-230)
        return self._latest
