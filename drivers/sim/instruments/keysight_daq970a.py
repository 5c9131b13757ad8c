"""A DAQ970A with DAQM901A cards: a 34970A under another name, without its serial port."""

from collections.abc import Sequence

from thermobench.core.bench.clock import Clock
from thermobench.core.config.instruments import Instrument
from thermobench.drivers.sim.instruments.keysight_34970a import Keysight34970aSimulator
from thermobench.drivers.sim.instruments.scpi import ScpiDevice
from thermobench.drivers.sim.rig_interfaces import MeterLeads


class KeysightDaq970aSimulator(Keysight34970aSimulator):
    def __init__(self, leads: MeterLeads, clock: Clock, cards: Sequence[str] = ("DAQM901A",) * 3) -> None:
        super().__init__(leads, clock, cards)
        self.terminator = b"\n"
        self._handlers["*IDN?"] = lambda: "Keysight Technologies,DAQ970A,SIMULATED,A.02.04-00.16-11.29-00.02-02-01"

    def receive(self, data: bytes) -> bytes:
        return ScpiDevice.receive(self, data)  # Ctrl-C means nothing to it

    def _card(self, slot: str) -> str:
        is_fitted = ",34901A," in super()._card(slot)
        return f"Keysight Technologies,{'DAQM901A,MY58000000,01.02' if is_fitted else '0,0,0'}"


def simulator(rig: object, leads: MeterLeads, clock: Clock, instrument: Instrument) -> KeysightDaq970aSimulator:
    return KeysightDaq970aSimulator(leads, clock, instrument.cards)
