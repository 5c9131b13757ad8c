"""The templates, with nothing changed but their models."""

import pytest

from thermobench.core.methods.run_reduction import reduce_run
from thermobench.drivers.instruments.catalogue import PRESETS, preset_file

FRONT = 'reference = { source = "meter:front"'
ON_A_CARD = (FRONT, 'reference = { source = "meter:203"')
READOUTS = {
    "keysight-daq970a": [('"keithley-2700"', '"keysight-daq970a"'), ON_A_CARD],
    "fluke-1586a": [('"keithley-2700"', '"fluke-1586a"'), ON_A_CARD],
    "fluke-1529": [
        (FRONT, f"# {FRONT}"),
        ('# reference = { source = "readout"', 'reference = { source = "readout"'),
        (
            '# [instrument.readout]\n# model = "fluke-1502a"\n# address = "sim"\n# acc',
            '[instrument.readout]\nmodel = "fluke-1529"\naddress = "sim"\nacc',
        ),
    ],
}


@pytest.mark.slow
@pytest.mark.parametrize("readout", READOUTS)
@pytest.mark.parametrize("bath", ["fluke-bath", "fluke-914x", "lauda", "huber"])
def test_a_calibration_rehearses_to_its_end_and_finds_the_hidden_offsets(rehearsal, bath, readout):
    changes = [('"julabo"', f'"{bath}"'), *READOUTS[readout]]
    bench = rehearsal('bench.scan_period="30 s"', rig="calibration", replace=changes)
    bench.run_plan()
    channels, leads = bench.recorder.run.config.channel, bench.simulation.leads["meter"]
    results = [each for each in reduce_run(bench.recorder.run).results if each.main]
    assert len(results) == 40
    for result in results:
        name, _, celsius = result.point.removesuffix(" °C").partition(" at ")
        # A reference on a card has a hidden offset of its own, as the sensors beside it do.
        of_reference = 0 if readout == "fluke-1529" else leads.offset(203, float(celsius))
        hidden = leads.offset(int(channels[name].terminal), float(celsius))
        assert result.value == pytest.approx(of_reference - hidden, abs=0.015)


@pytest.mark.slow
@pytest.mark.parametrize(("supply", "bath"), [("aim-tti", "lauda"), ("rigol-dp800", "fluke-bath")])
def test_the_plate_finds_its_conductivity_on_steps_of_10_millivolts(rehearsal, supply, bath):
    bench = rehearsal('bench.scan_period="30 s"', replace=[('"hmp2020"', f'"{supply}"'), ('"julabo"', f'"{bath}"')])
    bench.run_plan()
    result = next(each for each in reduce_run(bench.recorder.run).results if each.main)
    assert result.value == pytest.approx(0.0313 + 0.000117 * (35 - 20), rel=0.005)
    assert bench.simulation.rig.volts == {1: 0, 2: 0}


@pytest.mark.parametrize("kind", ["late", "garbled", "power-cycle", "wrong-instrument", "panel", "bath-alarm"])
@pytest.mark.parametrize("bath", ["fluke-bath", "fluke-914x", "lauda", "huber"])
def test_a_run_outlives_a_simulated_fault(rehearsal, bath, kind):
    bench = rehearsal(rig="calibration", replace=[('"julabo"', f'"{bath}"')])
    bench.simulation.fault(kind, "bath")
    bench.run(30)
    assert bool(bench.recorder.hardware.gate.trip) == (kind == "bath-alarm")
    bench.simulation.fault("clear")
    bench.run(60)
    run = bench.recorder.run
    assert run.read().quality[-1, run.converter.column["bath_temperature"]] == 0


def test_every_shipped_preset_is_in_the_catalogue():
    assert {path.stem for path in preset_file("lauda").parent.iterdir()} == set(PRESETS)


@pytest.mark.slow
@pytest.mark.parametrize(("bath", "ending"), [("fluke-bath", "its safe set point"), ("lauda", "stopped")])
def test_they_are_commissioned_and_their_transcripts_replay(shell, bath, ending):
    shell.configure(('"julabo"', f'"{bath}"'), *READOUTS["fluke-1529"], rig="calibration")
    record = shell.json("commission", "--yes")
    details = {(each["subject"], each["fact"]): each["detail"] for each in record["findings"]}
    assert ending in details["bath", "step"]
    assert "read the temperature as 2" in details["readout", "display"]
    assert shell("replay", *record["transcripts"]).count("repeats all") == 3
