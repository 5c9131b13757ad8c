import pytest

from thermobench.core.bench.clock import VirtualClock
from thermobench.core.config.capabilities import MeterChannel
from thermobench.core.errors import InstrumentError, RefusalError
from thermobench.core.quality import OVERLOAD_READING
from thermobench.drivers.instruments.catalogue import make_driver
from thermobench.drivers.links.connection import Connection
from thermobench.drivers.sim.direct_link import DirectLink
from thermobench.drivers.sim.instruments.keithley_2000 import Keithley2000Simulator

CURRENT = MeterChannel(None, "current", 0.1, 0.1)


class Bench(DirectLink):
    """A meter on its simulator, which remembers what was sent."""

    def __init__(self):
        self.clock, self.signal, self.sent = VirtualClock(), 0.0823456, []
        self.device = Keithley2000Simulator(self, self.clock)
        super().__init__(self.device)
        self.meter = make_driver("keithley-2000", Connection("/dev/null", timeout=0.05), self.clock, lambda: self)
        self.identity = self.meter.connect()

    def measure(self, terminal, function):
        return self.signal

    def write(self, data):
        self.sent.append(data.decode().strip())
        super().write(data)


@pytest.fixture
def bench():
    return Bench()


def test_the_set_up_for_speed(bench):
    assert bench.identity == "KEITHLEY INSTRUMENTS INC.,MODEL 2000,SIMULATED,A20 /A02"
    bench.sent.clear()
    bench.meter.configure([CURRENT])
    assert bench.meter.sweep() == [0.0823456]
    assert [command for command in bench.sent if command != "SYST:ERR?"] == [
        *("*CLS", "*RST", "INIT:CONT OFF", "TRIG:SOUR IMM", "TRIG:COUN 1", "SAMP:COUN 1", "FORM:ELEM READ"),
        *("FUNC 'CURR:DC'", "CURR:DC:RANG 0.1", "CURR:DC:NPLC 0.1", "CURR:DC:DIG 7", "CURR:DC:AVER:STAT OFF"),
        *("TRIG:DEL 0", "SYST:AZER:STAT OFF", "DISP:ENAB OFF", "READ?"),
    ]


@pytest.mark.parametrize(("period", "asked"), [(0.02, range(2, 5)), (10, [200])])
def test_the_switch_is_asked_as_often_as_there_is_time(bench, period, asked):
    bench.meter.configure([CURRENT])
    for _ in range(100):
        bench.meter.input(), bench.meter.sweep(), bench.meter.input()
        bench.clock.sleep(period)
    assert bench.sent.count("SYST:FRSW?") in asked


def test_an_overload_is_passed_on(bench):
    bench.meter.configure([CURRENT])
    bench.signal = 0.13
    assert bench.meter.sweep()[0] > OVERLOAD_READING


@pytest.mark.parametrize(
    "channels", [[MeterChannel(101, "volts")], [CURRENT] * 2, [MeterChannel(None, "volts", 10, 20)]]
)
def test_what_it_cannot_do_is_refused(bench, channels):
    with pytest.raises(RefusalError):
        bench.meter.configure(channels)


def test_a_meter_that_lost_its_set_up_gives_no_reading(bench):
    bench.meter.configure([CURRENT])
    bench.device.power_cycle()
    with pytest.raises(InstrumentError, match="did not answer READ"):
        bench.meter.sweep()


def test_on_a_bus_there_is_no_ctrl_c(replay):
    who = ("*IDN?", b"KEITHLEY INSTRUMENTS INC.,MODEL 2000,1,A20\n")
    meter = replay("keithley-2000", who, who, "*CLS", ("*OPC?", b"1\n"), address="GPIB::16::INSTR", ending=b"\r\n")
    assert "2000" in meter.connect()


def test_its_panel_is_left_alive(bench):
    bench.meter.configure([CURRENT])
    assert not bench.device.display
    bench.meter.close()
    assert bench.device.display and "SYST:AZER:STAT ON" in bench.sent


def test_it_says_that_it_cannot_compensate_offsets(bench):
    bench.signal = 100.0
    bench.meter.configure([MeterChannel(None, "ohms-4w")])
    assert bench.meter.sweep() == [100.003] and "has no offset compensation" in bench.meter.cautions[0]
