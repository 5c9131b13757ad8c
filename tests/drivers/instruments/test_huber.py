import pytest

from thermobench.core.bench.interfaces import OutputState
from thermobench.core.errors import InstrumentError, RefusalError


def read(address, word, times=1):
    return [(f"{{M{address}****", f"{{S{address}{word}\r\n".encode())] * times


GREETING = [*read("1B", "D98B", 2), *read("1C", "0001", 2)]


def test_transcript(replay):
    bath = replay(
        "huber",
        *[*GREETING, *read("01", "04DA", 2), *read("1B", "D98B")],
        *[*read("30", "F060", 2), *read("31", "7FFF", 2), *read("00", "07D0", 2)],
        *[("{M00FB1E", b"{S00FB1E\r\n"), *read("00", "FB1E", 3), *read("14", "0000", 2), *read("0A", "0000", 2)],
        *[("{M140001", b"{S140001\r\n"), *read("00", "FB1E"), *read("14", "0001", 2), *read("0A", "0013")],
        ending=b"\r\n",
        serial_number="S1BD98B",
    )
    assert (bath.connect(), bath.read("temperature")) == ("Huber S1BD98B S1C0001", 12.42)
    assert bath.drive(1, -12.5) == OutputState(-12.5, True)


@pytest.mark.parametrize("word", ["7FFF", "C504"])
def test_a_missing_sensor_is_no_temperature(replay, word):
    bath = replay("huber", *GREETING, *read("01", word, 2), *read("1B", "D98B"), ending=b"\r\n")
    bath.connect()
    assert bath.read("temperature") == 9.9e37


def test_a_reply_from_another_address_is_not_used(replay):
    bath = replay("huber", *GREETING, ("{M01****", b"{S0004DA\r\n"), ending=b"\r\n")
    bath.connect()
    with pytest.raises(InstrumentError, match="a word from that address"):
        bath.read("temperature")


def test_its_own_limits_hold_and_a_warning_is_no_alarm(connected, world):
    wired = connected("huber")
    wired.device.warning = -2103
    assert wired.driver.drive(1, 50) == OutputState(50, True, None, "warning -2103; see its display")
    with pytest.raises(RefusalError, match="only -40 to 200 °C"):
        wired.driver.adjust(1, 250)
    assert world.set_point == 50


def test_a_set_point_that_it_changes_is_taken_back(connected, world):
    wired = connected("huber")
    wired.driver.drive(1, 50)
    wired.answer = lambda data: b"{S317FFF\r\n" if data.startswith(b"{M31") else wired.device.receive(data)
    with pytest.raises(RefusalError, match="reads back 200 °C; it is at 50 °C as before"):
        wired.driver.adjust(1, 250)
    assert world.set_point == 50
