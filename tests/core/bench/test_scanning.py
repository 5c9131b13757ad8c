import numpy as np
import pytest

from thermobench.core.errors import InputError
from thermobench.core.quality import QUALITIES
from thermobench.core.run.summaries import envelope
from thermobench.core.service.status import read_status
from thermobench.core.store.requests import Enter, Exclude, PushSwitch, SetOutput, StrikeEntry

EVERY_FUNCTION = """
[channel]
block = { source = "meter:207", function = "thermistor", sensor = "thermistor-10k" }
on_block = { source = "meter:211", function = "thermocouple", sensor = "T", junction = "block" }
on_oven = { source = "meter:212", function = "thermocouple", sensor = "J", junction = "50 °C", unit = "K" }
by_meter = { source = "meter:213", function = "thermocouple", sensor = "N", convert = "meter", junction = "internal" }
probe = { source = "meter:208", function = "platinum", sensor = "pt100" }
two_wire = { source = "meter:214", function = "ohms" }
four_wire = { source = "meter:209", function = "ohms-4w", range = "1 kohm" }
amperes = { source = "meter:221", function = "current", unit = "mA" }
supplied = { source = "supply:current1", unit = "mA" }
"""


def column(bench, name):
    run = bench.recorder.run
    scans, index = run.read(), run.converter.column[name]
    return scans.values[:, index], [QUALITIES[code] for code in scans.quality[:, index]]


def scan(bench, count=1):
    goal = bench.recorder.scans + count
    bench.run(until=lambda: bench.recorder.scans >= goal)


def diary(bench):
    return "\n".join(line.text for line in bench.recorder.run.file.diary())


def test_every_channel_function_reads_what_is_connected(rehearsal):
    bench = rehearsal(replace=[("\n[channel]\n", EVERY_FUNCTION)])
    bench.ask(SetOutput("heater", "5"))
    bench.run(30)
    last = {name: column(bench, name)[0][-1] for name in bench.recorder.run.config.channel}
    for name in ("block", "on_block", "by_meter", "probe"):
        assert last[name] == pytest.approx(22, abs=0.25), name
    assert last["on_oven"] == pytest.approx(295.15, abs=0.25)
    assert (last["four_wire"], last["two_wire"]) == pytest.approx((100, 100.2), abs=0.01)
    assert last["amperes"] == pytest.approx(5000 / 14.63, abs=0.1) == last["supplied"]
    assert last["power"] == pytest.approx((5 / 14.63) ** 2 * 14.6, rel=1e-3)


def test_scans_keep_to_their_grid(rehearsal):
    bench = rehearsal()
    bench.run(3600)
    times = bench.recorder.run.raw().t
    assert np.diff(times[1:]) == pytest.approx(10, abs=1e-5)


def test_the_switch_is_followed_and_unread_channels_are_held(rehearsal):
    bench = rehearsal()
    bench.run(20)
    for side in ("front", "rear"):
        bench.ask(PushSwitch(side))
        scan(bench, 2)
    (hot, hot_quality), (reference, reference_quality) = column(bench, "hot"), column(bench, "reference")
    held = hot_quality.index("held")
    assert hot_quality == ["fresh"] * held + ["held"] * 2 + ["fresh"] * 2
    assert reference_quality == ["missing"] * held + ["fresh"] * 2 + ["held"] * 2
    assert hot[held] == hot[held - 1] and reference[-1] == reference[held + 1] == pytest.approx(22, abs=0.02)
    assert set(column(bench, "bath_temperature")[1]) == {"fresh"}
    assert "front input." in diary(bench) and "rear input." in diary(bench)


def test_a_scan_during_which_the_switch_moves_is_dropped(rehearsal, monkeypatch):
    bench = rehearsal()
    leads, meter = bench.simulation.leads["meter"], bench.simulation.devices["meter"]
    measure, before = leads.measure, bench.recorder.scans

    def push(terminal, function):
        meter.switch = "front"
        return measure(terminal, function)

    monkeypatch.setattr(leads, "measure", push)
    bench.run(until=lambda: "dropped" in diary(bench))
    assert bench.recorder.scans == before
    bench.run(until=lambda: bench.recorder.scans > before)
    assert column(bench, "reference")[1][-1] == "fresh" and column(bench, "hot_a1")[1][-1] == "held"


def test_the_four_cases_of_a_typed_value(rehearsal):
    bench = rehearsal()
    with pytest.raises(InputError, match="no value to confirm"):
        bench.ask(Enter("room", "same"))
    bench.ask(Enter("room", "22,4"))
    scan(bench)
    scan(bench)
    bench.ask(Enter("room", "same"))
    scan(bench)
    with pytest.raises(InputError, match="224 is outside its range, 15 to 35 °C"):
        bench.ask(Enter("room", "224"))
    scan(bench)
    values, qualities = column(bench, "room")
    assert qualities == ["missing", "fresh", "held", "fresh", "held"]
    assert values[1:].tolist() == [22.4] * 4
    first, second = bench.recorder.run.file.entries()
    assert (first.confirmed, second.confirmed, first.stamp.operator) == (False, True, "simulator")
    assert first.stamp.t < first.scan_t + 10


@pytest.mark.parametrize(
    ("channel", "value", "message"),
    [
        ("rom", "22", "did you mean 'room'"),
        ("hot", "22", "not typed by hand"),
        ("room", "warm", "not a number"),
        ("room", "nan", "not a number"),
        ("room", "1,022.5", "not a number"),
        ("room", "22 V", "wrong kind of unit"),
    ],
)
def test_a_bad_entry_is_refused(rehearsal, channel, value, message):
    bench = rehearsal()
    with pytest.raises(InputError, match=message):
        bench.ask(Enter(channel, value))
    assert bench.recorder.run.file.entries() == []


def test_a_struck_entry_stops_counting_but_stays_in_the_record(rehearsal, shell):
    bench = rehearsal()
    for value in ("21", "32"):
        bench.ask(Enter("room", value))
        bench.run(600)
    bench.ask(StrikeEntry("room", "misread"))
    bench.run(600)
    run = bench.recorder.run
    values, qualities = column(bench, "room")
    assert set(values[1:]) == {21} and qualities.count("fresh") == 1
    assert [entry.value for entry in run.file.entries()] == [21, 32]
    assert np.nanmax(envelope(run, 0, 1e6, 2).high[:, run.converter.column["room"]]) == 21
    assert read_status(shell.folder).as_json()["channels"]["room"]["value"] == 21
    bench.ask(Enter("room", "23"))
    bench.run(20)
    assert column(bench, "room")[0][-1] == 23


def test_an_overload_is_marked_and_kept_out_of_means_and_plots(rehearsal, monkeypatch):
    bench = rehearsal()
    bench.run(400)
    leads = bench.simulation.leads["meter"]
    measure = leads.measure
    with monkeypatch.context() as patch:
        patch.setattr(leads, "measure", lambda terminal, f: np.inf if terminal == 101 else measure(terminal, f))
        bench.run(30)
    bench.run(400)
    for name in ("hot_a1", "hot_a", "drop"):
        values, qualities = column(bench, name)
        assert qualities.count("overload") == np.isnan(values).sum() == 3
    assert set(column(bench, "hot_b")[1]) == {"fresh"}
    run = bench.recorder.run
    assert np.nanmax(envelope(run, 0, 1e6, 2).high) < 30
    assert np.abs(run.raw().values[~np.isnan(run.raw().values)]).max() == 9.9e37


def test_a_dead_couple_can_be_left_out_of_its_face_for_the_whole_run(rehearsal, monkeypatch):
    bench = rehearsal()
    leads = bench.simulation.leads["meter"]
    measure = leads.measure
    monkeypatch.setattr(leads, "measure", lambda terminal, f: np.inf if terminal == 101 else measure(terminal, f))
    bench.run(60)
    bench.ask(Exclude("channel", "hot_a1", "broken lead"))
    rest = np.mean([column(bench, f"hot_a{i}")[0] for i in range(2, 6)], axis=0)
    assert column(bench, "hot_a")[0] == pytest.approx(rest)


def test_a_silent_instrument_leaves_a_marked_gap_and_stalls_no_other(rehearsal, monkeypatch):
    bench = rehearsal()
    with monkeypatch.context() as patch:
        patch.setattr(bench.simulation.devices["bath"], "receive", lambda data: b"")
        bench.run(60)
    bench.run(120)
    qualities = column(bench, "bath_temperature")[1]
    assert "missing" in qualities and qualities[-1] == "fresh"
    assert set(column(bench, "hot")[1]) == {"fresh"}
    assert diary(bench).count("bath answers again") == 1


def test_converting_only_one_channel_gives_it_the_same_values(rehearsal):
    bench = rehearsal()
    bench.run(60)
    run = bench.recorder.run
    raw, whole = run.raw(), run.read()
    for name, column in run.converter.column.items():
        np.testing.assert_array_equal(run.converter.convert(raw, [name]).values[:, column], whole.values[:, column])
    assert np.isnan(run.converter.convert(raw, ["drop"]).values[:, run.converter.column["power"]]).all()
