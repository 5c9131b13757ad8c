"""The plate's template, with nothing changed but its meter's model."""

import pytest


@pytest.mark.parametrize("model", ["keithley-daq6510", "keysight-34970a"])
def test_the_plate_is_checked_and_recorded_over_sockets(shell, model):
    shell.configure(('"keithley-2700"', f'"{model}"'))
    report = shell("check")
    assert model.partition("-")[2].upper() in report.partition("meter at sim: ")[2]
    assert ("'reference' is never read" in report) == (model == "keysight-34970a")
    shell("start")
    assert shell.json("status")["channels"]["hot"]["value"] == pytest.approx(22, abs=0.3)
    shell("stop")


def test_a_3458a_records_whichever_terminals_are_switched_in(shell):
    shell.folder.config.write_text(
        'bench.scan_period = "1 s"\n'
        'instrument.dmm = { model = "hp-3458a", address = "sim" }\n'
        'channel.probe = { source = "dmm:front", function = "platinum", sensor = "pt100" }\n'
        'channel.couple = { source = "dmm:101", function = "thermocouple", sensor = "K" }\n'
    )
    shell("start")
    shell("sim", "switch", "front")
    shell.wait_until(lambda: shell.json("status")["channels"]["probe"]["quality"] == "fresh")
    probe, couple = shell.json("status")["channels"].values()
    assert (probe["value"], couple["value"], couple["quality"]) == (*[pytest.approx(22, abs=0.2)] * 2, "held")
    shell("stop")
