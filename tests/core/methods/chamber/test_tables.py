"""A chamber from a table, against hand calculations."""

import datetime
import math

import pytest
from paths import EXAMPLES
from pytest import approx
from studies import failed, reduce_written, result

from thermobench.core.errors import InputError
from thermobench.core.methods.reducing import reduce_study

HEAD = 'method = "chamber"\ncertificate = { expanded = 0.05, k = 2, unit = "K" }\n'
POINT = '[[point]]\nset_point = "37 °C"\nreadings = "air.csv"\n'
CORNERS = (0.1, -0.2, 0.3, -0.4, 0.0, 0.5, -0.1, 0.2)  # K from the centre


def steady(minute):
    return 37.2 + (0.0, 0.1, 0.0, -0.1)[minute % 4]


def table(centre=steady, minutes=32, corners=CORNERS, scale="°C"):
    shown = (lambda celsius: 1.8 * celsius + 32) if scale == "°F" else float
    names = ["centre", *(f"corner {number}" for number in range(1, len(corners) + 1))]
    rows = [[minute, *(round(shown(centre(minute) + each), 4) for each in (0, *corners))] for minute in range(minutes)]
    return "\n".join(",".join(map(str, row)) for row in [["time (min)", *(f"{n} ({scale})" for n in names)], *rows])


@pytest.fixture
def reduced(tmp_path):
    return lambda keys="", point="", air="": reduce_written(
        tmp_path, f"{HEAD}{keys}\n{POINT}{point}", air=air or table()
    )


def test_the_budget_of_dkd_r_5_7(tmp_path):
    """The half-widths and the display of its worked example (2004), which gives 1.8 K with U = 1.7 K."""
    air = table(lambda minute: 252.22 + (0, 0.6, 0, -0.6)[minute % 4], corners=(0.8, -0.48, 0.2, 0, 0, 0, 0, 0))
    point = POINT.replace("37", "250") + 'display = { value = 250.4, u = 0.13, unit = "°C" }\n'
    point += 'radiation = { half_width = 1.0, unit = "K" }\nloaded_less_empty = "-0.8 K"'
    reduction = reduce_written(tmp_path, f'{HEAD}display_resolution = "0.1 K"\n{point}', air=air)
    correction = result(reduction, "correction")
    assert correction.statement == "(1.8 ± 1.7) K, k = 2" and not failed(reduction)
    type_a = math.sqrt(result(reduction, "reference_temperature").u ** 2 - 0.025**2)
    rectangular = (0.8**2 + 0.6**2 + 1.0**2 + 0.16**2 + 0.05**2) / 3
    assert correction.u**2 == approx(type_a**2 + 0.025**2 + 0.13**2 + rectangular)


@pytest.mark.parametrize("scale", ["°C", "°F"])
def test_space_and_time(reduced, scale):
    reduction = reduced(air=table(scale=scale))
    expected = {"deviation": 0.2, "inhomogeneity": 0.5, "gradient": 0.9, "instability": 0.1, "fluctuation": 0.2}
    assert {name: result(reduction, name).value for name in expected} == approx(expected, abs=1e-4)
    assert result(reduction, "gradient").u == approx(0.025 * math.sqrt(2), abs=1e-4)  # the cycling cancels
    marks = {mark.extreme: mark.name for mark in reduction.sketches[0].marks if mark.extreme}
    assert marks == {"highest": "corner 6", "lowest": "corner 4"} and not failed(reduction)


def test_another_reference_place_and_a_thermometer_s_correction(reduced):
    reduction = reduced('reference = "corner 4"\ncorrections = { "corner 6" = "-0.45 K" }', 'display = "37 °C"')
    assert result(reduction, "correction").value == approx(-0.2)
    assert result(reduction, "inhomogeneity").value == approx(0.7)
    assert result(reduction, "temperature", "37 °C, corner 6").value == approx(37.25)


def test_the_room_and_the_display_are_no_places(reduced):
    lines = table().splitlines()
    air = "\n".join([f"{lines[0]},Room (°C),Display (°C)", *(f"{line},22,37.1" for line in lines[1:])])
    reduction = reduced(air=air)
    assert (result(reduction, "gradient").value, result(reduction, "correction").value) == approx((0.9, 0.1))


@pytest.mark.parametrize(
    ("limits", "passes"),
    [
        ('"0.8 K"', True),
        ('"0.79 K"', False),
        ('"1.44 °F"', True),
        ('"class 1"', True),
        ('{ min = "-0.3 K", max = "1 K" }', True),
        ('{ min = "-0.29 K", max = "1 K" }', False),
    ],
)
def test_uniformity_counts_every_reading_from_the_set_point(reduced, limits, passes):
    reduction = reduced(f"uniformity = {limits}")
    assert [result(reduction, f"{end}_deviation").value for end in ("lowest", "highest")] == approx([-0.3, 0.8])
    assert ("uniformity" not in failed(reduction)) == passes


def with_approach_and_door(minute):
    """It peaks 2 K over its mean at 10 min. The door closes at 62 min, and it is back 5 min later."""
    if minute < 20:
        return 37.2 + min(-15 + 1.7 * minute, 2 - 0.2 * (minute - 10))
    return steady(minute) - (2.0 * max(67 - minute, 0) if minute > 60 else 0)


TIMES = 'start = "25 min"\nstop = "60 min"\ndoor_closed = "62 min"'


def test_overshoot_and_recovery(reduced):
    air = table(with_approach_and_door, 80)
    reduction = reduced('uniformity = "1 K"\nrecovery_within = "4 min"', TIMES, air)
    assert result(reduction, "overshoot").value == approx(2.7)
    assert result(reduction, "overshoot_after_door").value == approx(0.8)
    recovery = result(reduction, "recovery_time")
    assert (recovery.value, recovery.u) == approx((270, 30 / math.sqrt(3)))
    assert set(failed(reduction)) == {"no_overshoot", "recovered"}
    assert not failed(reduced('uniformity = "3 K"\nrecovery_within = "4 min"', TIMES, air))


def test_a_chamber_that_has_not_come_back_has_no_recovery_time(reduced):
    reduction = reduced("", TIMES, table(with_approach_and_door, 66))
    assert "at the end" in failed(reduction)["recovered"]
    assert "recovery_time" not in [each.name for each in reduction.results]


def test_a_freezer_overshoots_downward(tmp_path):
    air = table(lambda minute: 17.0 - with_approach_and_door(minute), 60)
    reduction = reduce_written(tmp_path, HEAD + POINT.replace("37", "-20") + 'start = "25 min"', air=air)
    assert result(reduction, "overshoot").value == approx(2.6)
    assert set(failed(reduction)) == {"radiation_stated"}


@pytest.mark.parametrize(
    ("keys", "air", "check"),
    [
        ("", table(minutes=29), "enough_readings"),
        ("", table(corners=CORNERS[:7]), "enough_places"),
        ('volume = "2500 L"', table(), "enough_places"),
        ("", table(lambda minute: steady(minute) + minute / 20), "settled"),
        ("", table(with_approach_and_door, 120), "settled"),
        ("", table(corners=(*CORNERS[:7], -17)), "near_set_point"),
        ("", table().replace("\n9,37.3,", "\n9,85,"), "no_outlier"),
    ],
)
def test_readings_that_cannot_carry_a_result_fail_a_check(reduced, keys, air, check):
    assert list(failed(reduced(keys, air=air))) == [check]


def test_thermometers_without_a_certificate_fail_a_check(tmp_path):
    assert list(failed(reduce_written(tmp_path, f'method = "chamber"\n{POINT}', air=table()))) == [
        "thermometers_calibrated"
    ]


@pytest.mark.parametrize(
    ("keys", "point", "words"),
    [
        ('reference = "middle"', "", "middle"),
        ('uniformity = "class 7"', "", "the classes are 1 to 6"),
        ('uniformity = { min = "36 °C", max = "38 °C" }', "", "counted from the set point"),
        ('places = { centre = "somewhere" }', "", "say where it is"),
        ('places = ["centre", "shelf"]', "", "shelf"),
        ('corrections = { shelf = "0.1 K" }', "", "corrections"),
        ("", 'start = "20 min"\nstop = "10 min"', "out of order"),
        ("", 'start = "2 h"', "fewer than two readings"),
        ("", 'door_closed = "20 min"', "stop: this key is missing"),
        ("", 'stop = "20 min"\ndoor_closed = "2 h"', "no reading after it"),
        ("", "start = 2026-01-05T14:30:00", "time of the table"),
        ("", 'start = "09:00"', "no times of day"),
        ("", 'loading = "0.1 K"\nloaded_less_empty = "0.5 K"', "not both"),
        ("", POINT, "set point"),
    ],
)
def test_bad_input_names_its_cause(reduced, keys, point, words):
    with pytest.raises(InputError, match=words):
        reduced(keys, point)


def test_the_example_is_marked_as_simulated():
    reduction = reduce_study(EXAMPLES / "chamber-oven/study.toml")
    assert reduction.simulated and not failed(reduction)
    assert result(reduction, "correction").statement == "(-0.54 ± 0.92) K, k = 2"


def by_the_clock(text, form):
    """From 23:30 on."""
    heading, *rows = text.splitlines()
    began = datetime.datetime(2026, 1, 14, 23, 30)
    cells = (row.partition(",") for row in rows)
    dated = [f"{began + datetime.timedelta(minutes=int(minute)):{form}},{rest}" for minute, _, rest in cells]
    return "\n".join([heading.replace("time (min)", "time"), *dated])


@pytest.mark.parametrize(
    ("form", "start"),
    [
        ("%H:%M:%S", '"00:10"'),
        ("%H:%M:%S", '"40 min"'),
        ("%d.%m.%Y %H:%M", "00:10:00"),
        ("%Y-%m-%d %H:%M", "2026-01-15T00:10:00"),
    ],
)
def test_a_time_of_day_is_one(reduced, form, start):
    air = by_the_clock(table(lambda minute: steady(minute) + 3 * (minute < 40), 80), form)
    assert result(reduced("", f"start = {start}", air), "deviation").value == approx(0.2)


def test_a_spreadsheet_s_own_columns_are_no_places(reduced):
    heading, *rows = table(corners=CORNERS[:6]).splitlines()
    others = ",Tmin (°C),Mean (°C),Room temp (°C),PV (°C)"
    reduction = reduced(air="\n".join([heading + others, *(f"{row},36.5,37.2,35,37" for row in rows)]))
    assert failed(reduction) == {"enough_places": "7 places; it takes 9"} and "'Mean'" in str(reduction.notes)


def test_a_wild_reading_enters_no_mean_but_fails_the_limits(reduced):
    reduction = reduced('uniformity = "2 K"', air=table().replace("\n9,37.3,", "\n9,39.7,"))
    assert set(failed(reduction)) == {"uniformity", "no_outlier"}
    assert result(reduction, "highest_deviation").value == approx(2.7) and result(reduction, "instability").value < 0.11


def test_a_door_that_shows_in_no_reading_gives_no_recovery(reduced):
    reduction = reduced('uniformity = "2 K"', 'stop = "40 min"\ndoor_closed = "42 min"', table(minutes=60))
    assert list(failed(reduction)) == ["door_seen"] and "recovery_time" not in [each.name for each in reduction.results]


@pytest.mark.parametrize("missing", [range(6, 16), range(18, 25), range(63, 68)])
def test_a_gap_cannot_hide_an_overshoot_or_a_recovery(reduced, missing):
    heading, *rows = table(with_approach_and_door, 80).splitlines()
    air = "\n".join([heading, *(row for minute, row in enumerate(rows) if minute not in missing)])
    assert "has a gap" in failed(reduced('uniformity = "3 K"', TIMES, air))["enough_readings"]


def test_a_last_digit_that_matters_must_be_given(reduced):
    air = table(lambda minute: 37, corners=[0] * 8)
    assert "resolution (about 1 K)" in failed(reduced(air=air))["resolution_stated"]
    assert not failed(stated := reduced('resolution = "1 K"', air=air)) and result(stated, "deviation").u > 0.288
    assert "display_resolution" in failed(reduced("", 'display = "37 °C"'))["resolution_stated"]


def test_a_calm_reference_place_does_not_speak_for_restless_corners(reduced):
    heading, *rows = table(lambda minute: 37 + 15 * (steady(minute) - 37.2)).splitlines()
    air = "\n".join([heading, *(f"{minute},37.01,{row.split(',', 2)[2]}" for minute, row in enumerate(rows))])
    assert list(failed(reduced(air=air))) == ["reference_typical"]


def test_a_dip_as_brief_as_a_wild_sample_is_the_door(reduced):
    air = table(lambda minute: steady(minute) - {42: 4, 43: 1.5}.get(minute, 0), 70)
    reduction = reduced('uniformity = "1 K"', 'stop = "40 min"\ndoor_closed = "42 min"', air)
    assert not failed(reduction) and result(reduction, "recovery_time").value == approx(90)


def test_one_flip_of_the_last_digit_is_no_drift(reduced):
    assert not failed(reduced('resolution = "0.1 K"', air=table(lambda minute: 37 + 0.1 * (minute > 16))))


def test_set_points_that_share_a_table_keep_to_their_own_parts(tmp_path):
    air = table(lambda minute: with_approach_and_door(minute) - 12 * (minute >= 80), 140)
    second = POINT.replace("37", "25") + 'set_at = "79 min"\nstart = "90 min"\nstop = "130 min"'
    reduction = reduce_written(tmp_path, f'{HEAD}uniformity = "3 K"\n{POINT}{TIMES}\n{second}', air=air)
    assert not failed(reduction) and result(reduction, "overshoot", "25 °C").value == approx(0.3)
