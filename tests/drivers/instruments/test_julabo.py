import pytest

from thermobench.core.bench.interfaces import Limits, OutputState
from thermobench.core.errors import InstrumentError, RefusalError
from thermobench.drivers.instruments.catalogue import make_driver
from thermobench.drivers.links.connection import Connection
from thermobench.drivers.sim.direct_link import DirectLink

MODEL = "julabo"
VERSION = b"JULABO HIGHTECH FL HL/SL VERSION 4.0\r\n"
STOPPED, STARTED = ("STATUS", b"02 REMOTE STOP\r\n"), ("STATUS", b"03 REMOTE START\r\n")
WHO = ("VERSION", VERSION)
CONNECT = [WHO, WHO, STOPPED]
PAST_LIMITS = ("STATUS", b"-13 WARNING : VALUE EXCEEDS TEMPERATURE LIMITS\r\n")
RUNNING = ("IN_MODE_05", b"1\r\n")


def holds(celsius, times=2):
    return [("IN_SP_00", b"%.1f\r\n" % celsius)] * times


def read_back(running, first=True):
    """What has changed, or has not been heard before, is asked for twice."""
    return [("IN_SP_00", b"55.5\r\n")] * (1 + first) + [("IN_MODE_05", b"%d\r\n" % running)] * 2


def test_drive_transcript(replay, clock):
    bath = replay(
        MODEL,
        *CONNECT,
        *(*holds(20), "OUT_SP_00 55.53", STOPPED, *read_back(0)),
        *("OUT_MODE_05 1", STARTED, *read_back(1, first=False)),
        *[("IN_PV_00", b"\x13\x11-12.34\r\n")] * 2,
        ("VERSION", VERSION),
        *("OUT_MODE_05 0", STOPPED, *read_back(0, first=False)),
    )
    assert bath.connect() == "JULABO HIGHTECH FL HL/SL VERSION 4.0"
    assert bath.drive(1, 55.53) == OutputState(55.5, True)
    assert bath.read("temperature") == -12.34
    assert bath.switch_off(1) == OutputState(55.5, False)
    assert clock.now() == pytest.approx(3 * 0.3 + 20 * 0.02)


@pytest.mark.parametrize("late", [b"", VERSION])
def test_the_first_query_is_tried_again(replay, late):
    bath = replay(MODEL, "VERSION", ("VERSION", VERSION + late), WHO, STOPPED, *[("IN_PV_00", b"24.0\n")] * 2, WHO)
    bath.connect()
    assert bath.read("temperature") == 24.0


@pytest.mark.parametrize("order", [(1, 0, 0), (0, 1, 0)])
def test_a_garbled_first_identity_does_not_make_the_real_one_wrong_for_ever(replay, order):
    replies = [WHO, ("VERSION", VERSION.replace(b"4", b"5"))]
    bath = replay(MODEL, *(replies[each] for each in order), STOPPED, WHO, STOPPED)
    assert bath.connect() == bath.connect() == VERSION.decode().strip()


def test_an_identity_that_is_never_the_same_is_not_believed(replay):
    with pytest.raises(InstrumentError, match="the same reply twice"):
        replay(MODEL, *(("VERSION", VERSION.replace(b"4", digit)) for digit in (b"1", b"2", b"3"))).connect()


def test_empty_replies_and_a_status_in_words_are_survived(replay):
    words = ("STATUS", b"Hello from the simulated Julabo\r\n")
    bath = replay(MODEL, *CONNECT, *holds(20), ("OUT_SP_00 55.50", b"\r\n"), words, *read_back(1))
    bath.connect()
    state = bath.drive(1, 55.5)
    assert (state.on, state.alarm) == (True, None)
    assert "Hello" in state.warning


def test_a_set_point_ignored_in_silence_is_a_refusal(replay):
    ignored = "OUT_SP_00 150.00", STOPPED, *read_back(0, first=False)
    bath = replay(MODEL, *CONNECT, *holds(55.5), *ignored, "OUT_SP_00 55.50", *ignored[1:-1])
    bath.connect()
    with pytest.raises(RefusalError, match=r"reads back 55\.5 °C"):
        bath.drive(1, 150)


def test_a_burst_of_noise_over_all_three_readings_shows_in_the_identity(replay):
    readings = [("IN_PV_00", reply) for reply in (b"22.08\r\n", b"72.00\r\n", b"2.00\r\n")]
    bath = replay(MODEL, *CONNECT, *readings, ("VERSION", VERSION.replace(b"4", b"5")))
    bath.connect()
    with pytest.raises(InstrumentError, match=r"VERSION 5\.0"):
        bath.read("temperature")


def test_a_temperature_in_place_of_the_status_means_out_of_step(replay):
    with pytest.raises(InstrumentError, match="instead of a status"):
        replay(MODEL, WHO, WHO, ("STATUS", b"24.00\r\n")).connect()


@pytest.mark.parametrize(
    ("status", "alarm", "warning"),
    [
        (b"-01 UNTERNIVEAU", "low fluid level (alarm -01)", None),
        (b"-03 EXCESS TEMPERATURE WARNING", "above its high temperature limit (alarm -03)", None),
        (b"-04 LOW TEMPERATURE WARNING", None, "below its low temperature limit (status -04)"),
        (b"-12 TEMPERATURE MEASUREMENT ALARM", "temperature measurement alarm (alarm -12)", None),
        (b"-77 WARNING: FILTER", None, "warning: filter (status -77)"),
        (b"-40 LEVEL WARNING", None, "the fluid is running low (status -40)"),
    ],
)
def test_faults_are_told_by_their_number(replay, status, alarm, warning):
    bath = replay(MODEL, *CONNECT, ("STATUS", status + b"\r\n"), *read_back(0))
    bath.connect()
    assert bath.state(1) == OutputState(55.5, False, alarm, warning)


def test_manual_mode_says_what_to_do(direct):
    bath, device = direct(MODEL)
    bath.drive(1, 30)
    device.remote = False
    for request in (lambda: bath.drive(1, 40), lambda: bath.switch_off(1)):
        with pytest.raises(RefusalError, match="choose remote mode on its panel"):
            request()


@pytest.mark.parametrize(("value", "problem"), [(300, "above its range"), (-60, "below its range"), (-81, "only -80")])
def test_a_refused_set_point_does_not_start_the_bath(direct, world, value, problem):
    bath, _ = direct(MODEL)
    bath.limit(1, Limits(-80, 350))
    with pytest.raises(RefusalError, match=problem):
        bath.drive(1, value)
    assert world.set_point is None
    assert bath.state(1) == OutputState(20.0, False)


def test_an_alarm_stops_the_bath_until_it_is_started_again(direct, world):
    bath, device = direct(MODEL)
    bath.drive(1, -5)
    bath.connect()
    assert world.set_point == -5
    device.alarm = -1
    with pytest.raises(RefusalError, match="did not start: low fluid level"):
        bath.drive(1, -5)
    device.alarm = None
    assert world.set_point is None
    assert bath.drive(1, -5).on


def test_a_version_that_does_not_name_the_maker(replay):
    assert replay(MODEL, *[("VERSION", b"V 2.13\r\n")] * 2, STOPPED).connect() == "V 2.13"


def test_a_set_point_that_is_stored_despite_an_objection_is_taken_back(direct, world, ask):
    bath, device = direct(MODEL)
    device.limits = (5, 60)
    assert ask(device, "OUT_SP_00 61", "STATUS", "IN_SP_00").split()[::7] == ["-13", "61.00"]
    bath.drive(1, 60)
    for value in (90, 60.02, 4):
        with pytest.raises(RefusalError, match="reads back 60 °C: the value is outside the temperature limits"):
            bath.adjust(1, value)
        assert (world.set_point, bath.state(1)) == (60, OutputState(60, True))


@pytest.mark.parametrize("silent", [False, True])
def test_a_set_point_that_cannot_be_taken_back_is_no_refusal_and_then_an_alarm(replay, silent):
    stored = *holds(40), "OUT_SP_00 90.00", PAST_LIMITS, STARTED, *holds(90), RUNNING, RUNNING
    still = STARTED, *holds(90, 1), RUNNING
    bath = replay(MODEL, *CONNECT, *stored, "OUT_SP_00 40.00", *(["STATUS"] if silent else still), WHO, STARTED, *still)
    bath.connect()
    with pytest.raises(
        InstrumentError, match="did not answer" if silent else "holds 90 °C in place of 40 °C"
    ) as raised:
        bath.adjust(1, 90)
    assert not isinstance(raised.value, RefusalError)
    bath.connect()
    assert bath.state(1).alarm == "it runs at 90 °C, a set point that it objected to"


@pytest.mark.parametrize(("code", "words"), [(-4, "low"), (-20, "condenser"), (-21, "compressor"), (-26, "plug")])
def test_a_bath_that_warns_can_be_worked(direct, code, words):
    bath, device = direct(MODEL)
    device.warning = code
    state = bath.drive(1, 30)
    assert (state.on, state.alarm) == (True, None) and words in state.warning


@pytest.mark.parametrize("baud", [1200, 4800])
def test_the_line_rests_after_a_command(simulate, clock, ask, baud):
    device = simulate(MODEL, baud=baud)
    ask(device, "OUT_SP_00 25.00")
    clock.sleep(0.25)
    assert ask(device, "STATUS") == ""
    clock.sleep(1)
    bath = make_driver(MODEL, Connection("sim", baud=baud), clock, lambda: DirectLink(device))
    bath.connect()
    assert bath.drive(1, -12.5) == OutputState(-12.5, True)
