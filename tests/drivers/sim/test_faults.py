"""Each fault on a recording bench, and what the run file then holds."""

import numpy as np
import pytest

from thermobench.core.errors import InputError
from thermobench.core.quality import FRESH, QUALITIES
from thermobench.core.store.requests import PushSwitch, ResetInterlock, SetOutput
from thermobench.drivers.sim.fault_kinds import KINDS

COLUMNS = {"meter": "hot_a1", "bath": "bath_temperature", "supply": "supplied"}
SUPPLIED = ("\n[channel]\n", '\n[channel]\nsupplied = { source = "supply:voltage1", unit = "V" }\n')
# What the recorder itself makes of each, beside the simulator's own entry.
ON_THE_LINE = {
    "late": "did not answer",
    "partial": "without a line end",
    "garbled": ": ",
    "missing": "did not answer",
    "unplugged": "did not answer",
    "renamed": "input/output error",
    "power-cycle": "did not answer",
    "wrong-instrument": "input/output error",
    "port-in-use": "port in use",
}
METERS = ["keithley-2700", "keithley-daq6510", "keysight-34970a"]


class Bench:
    """A heated plate whose channels all differ, so that a value in the wrong one would show."""

    def __init__(self, rehearsal):
        self.it, self.run, self.fault = rehearsal, rehearsal.run, rehearsal.simulation.fault
        leads, measure = rehearsal.simulation.leads["meter"], rehearsal.simulation.leads["meter"].measure

        def numbered(terminal, function):
            if np.isinf(measure(terminal, function)):
                return np.inf
            if terminal is None:
                return 108.5 if function == "ohms-4w" else 0.0123
            return round(terminal * 1e-5 + self.it.recorder.scans * 1e-9, 9)

        leads.measure = numbered
        rehearsal.ask(SetOutput("heater", "2"))
        rehearsal.ask(SetOutput("bath", "22"))
        self.first = rehearsal.recorder.scans
        self.run(until=lambda: rehearsal.recorder.scans == self.first + 2)

    def qualities(self, name):
        run = self.it.recorder.run
        return [QUALITIES[code] for code in run.read().quality[self.first :, run.converter.column[name]]]

    def diary(self, kind=None):
        return "\n".join(line.text for line in self.it.recorder.run.file.diary() if kind in (None, line.kind))

    def assert_no_wrong_value(self):
        """The meter's values also tell which scan they were made for, so an old one would show too."""
        run = self.it.recorder.run
        scans = run.raw()
        for column, name in enumerate(run.config.stored):
            channel = run.config.channel[name]
            rows = self.first + np.flatnonzero(scans.quality[self.first :, column] == FRESH)
            values = scans.values[rows, column]
            if channel.kind == "rear":
                assert values == pytest.approx(int(channel.terminal) * 1e-5 + rows * 1e-9, abs=1e-12), name
            else:
                allowed = {"reference": {108.5}, "supplied": {0, 2}, "bath_temperature": {22}, "room": set()}[name]
                assert set(np.round(values, 1)) <= allowed, name  # the bath swings by 0.02 K


@pytest.fixture
def bench(rehearsal):
    def bench(meter="keithley-2700"):
        # Long enough for every outage here: what trips the heaters is the interlocks' business.
        return Bench(rehearsal(f"instrument.meter.model={meter}", "safety.lost_after=1 h", replace=[SUPPLIED]))

    return bench


@pytest.mark.parametrize("target", COLUMNS)
@pytest.mark.parametrize("kind", ON_THE_LINE)
def test_a_fault_on_a_line_is_a_marked_gap_that_ends_by_itself(bench, kind, target):
    bench = bench()
    bench.fault(kind, target, 45.0)
    bench.run(150)
    qualities = bench.qualities(COLUMNS[target])
    assert qualities[:2] == ["fresh"] * 2 == qualities[-2:]
    assert set(qualities) == {"fresh", "missing"} and 3 <= qualities.count("missing") <= 8
    for other in COLUMNS.keys() - {target}:
        assert set(bench.qualities(COLUMNS[other])) == {"fresh"}
    assert f"{KINDS[kind].story.format(target)}, for 45 s." in bench.diary("simulator")
    assert f"over: {kind} at {target}" in bench.diary("simulator")
    assert ON_THE_LINE[kind] in bench.diary("fault") and f"{target} answers again" in bench.diary()
    bench.assert_no_wrong_value()


def test_every_fault_that_is_given_once_ends(bench):
    bench = bench()
    for kind in (each for each in KINDS if each not in ("panel", "detached", "reversed", "stuck")):  # these are real
        for target in bench.it.simulation.faults.targets(kind)[:3]:
            bench.fault(kind, target, "once")
        bench.run(60)
        assert bench.fault("clear") == "No simulated fault is in force.", kind
        assert [bench.qualities(name)[-1] for name in COLUMNS.values()] == ["fresh"] * 3, kind
    bench.assert_no_wrong_value()


@pytest.mark.parametrize("meter", METERS)
def test_one_bad_reply_anywhere_in_a_scan_costs_at_most_that_scan(bench, meter):
    bench = bench(meter)
    faults = [(kind, after) for kind in ("late", "partial", "garbled", "missing", "unplugged") for after in range(5)]
    for kind, after in faults:
        for target in COLUMNS:
            bench.fault(kind, target, "once", after)
        bench.run(50)
    for name in COLUMNS.values():
        assert 15 <= bench.qualities(name).count("missing") <= len(faults)
        assert bench.qualities(name)[-1] == "fresh"
    assert bench.it.recorder.hardware.gate.trip is None and bench.it.simulation.rig.volts[1] == 2
    bench.assert_no_wrong_value()


@pytest.mark.parametrize(
    ("meter", "side", "sign"),
    [
        ("keithley-2700", "rear", "as after a power cut"),
        ("keithley-2700", "front", "as after a power cut"),
        ("keithley-daq6510", "rear", "meter: "),
        ("keithley-daq6510", "front", "switched off and on"),
        ("keysight-34970a", "rear", "Settings conflict"),
    ],
)
def test_a_meter_that_is_power_cycled_between_two_scans(bench, meter, side, sign):
    bench = bench(meter)
    if side == "front":
        bench.it.ask(PushSwitch(side))
    bench.run(20)
    bench.fault("power-cycle", "meter")
    bench.run(30)
    assert bench.qualities("hot_a1" if side == "rear" else "reference")[-4:] == ["fresh", "missing", "fresh", "fresh"]
    assert sign in bench.diary("fault")
    bench.assert_no_wrong_value()


def test_a_bath_comes_back_from_a_power_cut_stopped_and_a_supply_off(bench):
    bench = bench()
    bench.fault("power-cycle", "bath")
    bench.run(20)
    assert "bath was changed on its panel or by a power cut, to stopped" in bench.diary()
    bench.fault("power-cycle", "supply")
    bench.run(20)
    assert "power cut" in bench.it.recorder.hardware.gate.trip and bench.it.simulation.rig.volts[1] == 0


@pytest.mark.parametrize(
    ("kind", "target", "why"),
    [
        ("wrong-instrument", "meter", "wrong instrument: 'KEITHLEY INSTRUMENTS INC.,MODEL 2700,SIMULATED-2"),
        ("wrong-instrument", "supply", "wrong instrument: 'HAMEG,HMP2020,SIMULATED-2"),
        ("wrong-instrument", "bath", "did not answer VERSION"),
        ("renamed", "meter", "no such file"),
        ("port-in-use", "meter", "port in use by another program; close that program"),
    ],
)
def test_a_fault_lasts_until_it_is_cleared_and_says_why(bench, kind, target, why):
    bench = bench()
    bench.fault(kind, target)
    bench.run(300)
    assert why in bench.it.recorder.hardware.instruments[target].fault
    assert set(bench.qualities(COLUMNS[target])[2:]) == {"missing"}
    assert "over" in bench.fault("clear") and "No simulated fault" in bench.fault("clear")
    bench.run(80)
    assert bench.qualities(COLUMNS[target])[-1] == "fresh"
    bench.assert_no_wrong_value()


@pytest.mark.parametrize(("lasting", "scans"), [("once", 1), (30.0, 3)])
def test_an_open_thermocouple_is_an_overload_of_its_own_channel(bench, lasting, scans):
    bench = bench()
    bench.fault("open-thermocouple", "hot_a2", lasting)
    bench.run(80)
    assert bench.qualities("hot_a2")[:8] == ["fresh"] * 2 + ["overload"] * scans + ["fresh"] * (6 - scans)
    assert set(bench.qualities("hot_a1") + bench.qualities("bath_temperature")) == {"fresh"}
    assert "a lead of hot_a2 breaks" in bench.diary()
    bench.assert_no_wrong_value()


def test_a_bath_alarm_trips_the_heaters_and_recording_goes_on(bench):
    bench = bench()
    bench.fault("bath-alarm", lasting=30.0)
    bench.run(60)
    assert "low fluid level" in bench.diary("interlock") and bench.it.simulation.rig.volts[1] == 0
    assert {quality for name in COLUMNS.values() for quality in bench.qualities(name)} == {"fresh"}
    assert "Interlock reset" in bench.it.ask(ResetInterlock())
    bench.assert_no_wrong_value()


@pytest.mark.parametrize("lasting", [0.001, "once", 45.0])
@pytest.mark.parametrize("meter", METERS[:2])
def test_the_switch_pushed_in_mid_scan_drops_that_scan(bench, meter, lasting):
    bench = bench(meter)
    bench.fault("switch", lasting=lasting)
    bench.run(100)
    assert "front input in the middle of a scan, which was dropped" in bench.diary()
    assert np.diff(bench.it.recorder.run.raw().t).max() > 19
    assert bench.qualities("hot_a1")[-1] == "fresh" and set(bench.qualities("bath_temperature")) == {"fresh"}
    assert lasting != 45 or bench.qualities("hot_a1").count("held") == 4
    bench.assert_no_wrong_value()


def test_a_fault_that_cannot_be_is_refused(bench):
    bench = bench("keysight-34970a")
    for arguments, problem in {
        ("garbeld", "meter"): "did you mean 'garbled'",
        ("late",): "say where",
        ("late", "meters"): "did you mean 'meter'",
        ("bath-alarm", "meter"): "choose from bath",
        ("open-thermocouple", "room"): "no channel on a simulated meter",
        ("switch",): "nothing simulated on this bench can have",
        ("late", "meter", -1.0): "a length of bench time",
        ("clear", "baths"): "did you mean 'bath'",
    }.items():
        with pytest.raises(InputError, match=problem):
            bench.fault(*arguments)
    assert not bench.diary("simulator")


@pytest.mark.slow
def test_from_the_command_line_over_sockets(shell):
    def quality():
        return shell.json("status")["channels"]["hot_a1"]["quality"]

    shell.configure(("baud = 19200", 'timeout = "1 s"'))
    assert "no run is going" in shell("sim", "fault", "late", "meter", status=1)
    shell("start", "--speed", 50)
    assert "at most one" in shell("sim", "fault", "late", "meter", "--once", "--for", "1 s", status=2)
    assert "until it is cleared" in shell("sim", "fault", "wrong-instrument", "meter")
    shell.wait_until(lambda: "wrong instrument" in shell.json("status")["faults"].get("meter", ""))
    assert quality() == "missing" and "wrong instrument" in shell("check", status=1)
    shell("sim", "fault", "clear")
    shell.wait_until(lambda: quality() == "fresh")
    assert "for 60 min" in shell("sim", "fault", "late", "meter", "--for", "1 h")
    shell.wait_until(lambda: quality() == "missing")
    shell("sim", "fault", "clear", "meter")
    shell.wait_until(lambda: quality() == "fresh")
    shell("stop")
