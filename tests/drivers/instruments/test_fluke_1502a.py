import math

import pytest

from thermobench.core.errors import InstrumentError, RefusalError

MODEL = "fluke-1502a"
WHO = ("*IDN?", b"HART,1502A,A12345,1.10\r\n")
CONNECT = ["", ("*IDN?", b"t:   24.000 C\r\n*IDN?\r\nHART,1502A,A12345,1.10\r\n"), WHO, ("SA=0", b"SA=0\r\n"), "DU=H"]


@pytest.fixture
def connected(replay):
    def connected(*steps):
        readout = replay(MODEL, *CONNECT, *steps)
        assert readout.connect() == "HART,1502A,A12345,1.10"
        return readout

    return connected


@pytest.mark.parametrize(
    ("reply", "value"),
    [
        (b"t:   25.587 C\r\n", 25.587),
        (b"T\r\nt:   25.587 C\r", 25.587),
        (b"t: -189.344 C 14:04:40\r\n", -189.344),
        (b"t: ........ C\r\n", 9.9e37),
        (b"t: OL\r\n", 9.9e37),
    ],
)
def test_readings(connected, reply, value):
    assert connected(*[("T", reply)] * 2, WHO).read("temperature") == value


def test_readings_that_came_unasked_are_not_taken_for_new_ones(connected):
    readout = connected(
        ("T", b"t:    1.000 C\r\nt:    2.000 C\r\nt:    3.000 C\r\n"), *[("T", b"t:    4.000 C\r\n")] * 2, WHO
    )
    assert readout.read("temperature") == 4.0


def test_a_readout_that_was_swapped_between_two_scans_is_not_believed(connected):
    readout = connected(*[("T", b"t:   25.587 C\r\n")] * 2, ("*IDN?", b"HART,1502A,B67890,1.10\r\n"))
    with pytest.raises(InstrumentError, match="wrong instrument"):
        readout.read("temperature")


def test_a_change_of_unit_is_waited_for(connected):
    old = ("T", b"t:   25.587 C\r\n")
    assert connected(old, "U=O", old, *[("T", b"t: 109.9623 O\r\n")] * 2, WHO).read("resistance") == 109.9623


def test_fahrenheit_is_never_taken_for_celsius(connected):
    wrong = ("T", b"t:   78.057 F\r\n")
    with pytest.raises(RefusalError, match="does not change to °C"):
        connected(wrong, "U=C", *[wrong] * 4).read("temperature")


@pytest.mark.parametrize("reply", [b"t:   25.587\r\n", b"t:   25587 C\r\n", b"t:   2#.587 C\r\n"])
def test_a_garbled_reading_is_not_trusted(connected, reply):
    with pytest.raises(InstrumentError, match="instead of a reading"):
        connected(("T", reply)).read("temperature")


def test_against_a_talkative_simulator(direct, world, clock, ask):
    readout, device = direct(MODEL)
    device.stamps = True
    ask(device, "DU=F", "SA=0:10", "U=K")
    clock.sleep(10)
    assert ask(device, "U") == "t:  298.737 K 00:00:10\r\nU\r\nu: K"
    clock.sleep(10)
    world.probe = 100.0
    assert (readout.read("resistance"), readout.read("temperature")) == (138.5055, 100.0)
    world.probe = math.inf
    assert readout.read("temperature") == 9.9e37
