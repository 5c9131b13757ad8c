import struct

import pytest

from thermobench.core.bench.interfaces import Limits, OutputState
from thermobench.core.errors import InstrumentError, RefusalError
from thermobench.core.quality import OVERLOAD_READING
from thermobench.drivers.instruments.catalogue import make_driver
from thermobench.drivers.links.connection import Connection
from thermobench.drivers.sim.direct_link import DirectLink
from thermobench.drivers.sim.instruments.eurotherm import EurothermSimulator
from thermobench.drivers.sim.server import PtyServer, SocketServer


def frame(text):
    """With the checksum by long division, which is not how the driver or the simulator finds it."""
    data = bytes.fromhex(text)
    bits = int("".join(f"{byte:08b}"[::-1] for byte in data), 2) << 16 ^ 0xFFFF << 8 * len(data)
    while bits.bit_length() > 16:
        bits ^= 0x18005 << bits.bit_length() - 17
    return data + int(f"{bits:016b}"[::-1], 2).to_bytes(2, "little")


def reads(address, value):
    return frame(f"0103 {address:04x} 0001"), frame("0103 02" + struct.pack(">h", value).hex())


def lacks(address, count=1):
    return frame(f"0103 {address:04x} {count:04x}"), frame("0183 02")


def settings(highest=7000, exact=700.0):
    as_float = frame("0103 80de 0002"), frame("0103 04" + struct.pack(">f", exact).hex())
    return [reads(516, 0), reads(112, -500), reads(111, highest), as_float]


IDENTITY = [reads(122, 0x2480), reads(107, 0x0461)]
CONNECT = [*IDENTITY, *settings()]


class Frames:
    def __init__(self, steps):
        self.steps, self.unread = list(steps), b""

    def write(self, data):
        request, reply = self.steps.pop(0)
        assert data.hex(" ") == request.hex(" ")
        self.unread += reply

    def read(self, timeout):
        data, self.unread = self.unread[:3], self.unread[3:]  # frames arrive in pieces
        return data

    def close(self):
        self.unread = b""


@pytest.fixture
def scripted(clock):
    links = []

    def scripted(*steps):
        links.append(link := Frames(steps))
        return make_driver("eurotherm", Connection("/dev/ttyUSB0"), clock, lambda: link)

    yield scripted
    assert not any(link.steps for link in links)


@pytest.fixture
def pair(world, clock):
    device = EurothermSimulator(world, clock)
    driver = make_driver("eurotherm", Connection("sim"), clock, lambda: DirectLink(device))
    driver.connect()
    return driver, device


def test_drive_transcript(scripted):
    write = bytes.fromhex("01 06 00 02 07 d0 2b a6")
    controller = scripted(
        *CONNECT,
        *(*settings(), reads(75, 0), reads(2, 200), (write, write), reads(75, 0), reads(2, 2000)),
        *(reads(75, 0), reads(2, 2000), (bytes.fromhex("01 03 00 01 00 01 d5 ca"), frame("0103 02 ff85"))),
        *(*settings(), reads(75, 0b10), reads(2, 2000), reads(75, 0b10), reads(2, 2000)),
    )
    assert controller.connect() == "Eurotherm type 2480, version 0461"
    assert controller.drive(1, 200.0) == OutputState(200.0, True)
    assert controller.read("temperature") == -12.3
    assert controller.drive(1, 200.04) == OutputState(200.0, True, None, "its alarm 2 is on")


def test_a_set_point_that_is_not_taken_is_a_refusal(scripted):
    write = frame("0106 0002 07d0")
    controller = scripted(
        *CONNECT,
        *(*settings(), reads(75, 0), reads(2, 200), (write, write)),
        *(reads(75, 0), reads(2, 200), *settings(), reads(2, 200)),
    )
    controller.connect()
    with pytest.raises(RefusalError, match="refused the set point 200 °C and reads back 20 °C"):
        controller.drive(1, 200.0)


def test_a_scale_that_the_floats_contradict_is_not_trusted(scripted):
    with pytest.raises(InstrumentError, match="both 700 °C and 32767 counts"):
        scripted(*IDENTITY, *settings(highest=0x7FFF)).connect()


@pytest.mark.parametrize(
    ("reply", "message"),
    [
        (b"", r"\(9600 baud, 8N1.*did not answer the reading of register 75.*address 1"),
        (frame("0103 02 0000")[:-1], "damaged"),
        (frame("0103 02 0000").replace(b"\x02\x00", b"\x02\x10"), "damaged"),
        (frame("0203 02 0000"), "not its reply"),
        (frame("0103 02 0000") * 2, "not its reply"),
    ],
)
def test_a_bad_reply_closes_the_link(scripted, reply, message):
    controller = scripted(*CONNECT, (reads(75, 0)[0], reply))
    controller.connect()
    with pytest.raises(InstrumentError, match=message):
        controller.state(1)
    with pytest.raises(InstrumentError, match="is not connected"):
        controller.state(1)


def test_the_set_point_is_written_only_when_it_changes(pair, world):
    driver, device = pair
    driver.limit(1, Limits(20, 420))
    assert not driver.switch_off(1).on and device.writes == 0
    for _ in range(3):
        driver.connect()
        assert driver.drive(1, 200) == driver.state(1) == OutputState(200, True)
    for _ in range(3):
        assert driver.switch_off(1) == OutputState(20, False)
    assert (device.writes, world.set_point) == (2, 20)


@pytest.mark.parametrize(("decimals", "whole", "held"), [(0, False, 123), (1, False, 123.4), (1, True, 123)])
def test_the_scale_is_the_controllers_even_when_it_changes_on_the_panel(pair, world, decimals, whole, held):
    driver, device = pair
    driver.drive(1, 300)
    device.decimals, device.whole_numbers = decimals, whole
    assert driver.read("temperature") == pytest.approx(21.37, abs=0.5) and driver.state(1).set_point == 300
    assert driver.drive(1, 123.4).set_point == world.set_point == held


def test_limits_hold_also_after_rounding(pair, world):
    driver, device = pair
    device.decimals = 0
    driver.limit(1, Limits(20, 420.7))
    assert driver.drive(1, 420.6).set_point == 420
    driver.limit(1, Limits(20, 900))
    with pytest.raises(RefusalError, match="only 20 to 700 °C"):
        driver.drive(1, 701)
    assert world.set_point == 420


def test_what_is_wrong_on_the_panel_is_named(pair):
    driver, device = pair
    driver.drive(1, 200)
    device.alarm = 1
    assert driver.state(1).alarm == "its sensor is broken" and driver.read("temperature") > OVERLOAD_READING
    assert not driver.switch_off(1).on
    device.manual = True
    assert driver.state(1).on
    with pytest.raises(RefusalError, match="manual mode"):
        driver.switch_off(1)
    device.units = 1
    with pytest.raises(InstrumentError, match="does not work in °C"):
        driver.drive(1, 200)


def test_the_simulator_answers_as_modbus_asks(world, clock):
    device, (request, reply) = EurothermSimulator(world, clock), reads(1, 214)
    assert device.receive(b"*IDN?\n" + request[:5]) == b"" and device.receive(request[5:]) == reply
    assert device.receive(frame("0203 0001 0001")) == device.receive(request[:-1] + b"\0") == b""
    assert device.receive(frame("0103 0063 0001")) == frame("0103 02 8000")
    assert device.receive(frame("0106 0002 7000")) == frame("0186 03")
    assert device.receive(frame("0105 0002 ff00")) == frame("0185 01")
    assert device.receive(frame("0110 0002 0001 02 03e8")) == frame("0110 0002 0001") and world.set_point == 100


@pytest.mark.parametrize("server", [SocketServer, PtyServer])
def test_through_pyserial(server, world, clock):
    with server(EurothermSimulator(world, clock)) as served:
        address = served.path if server is PtyServer else f"socket://127.0.0.1:{served.port}"
        driver = make_driver("eurotherm", Connection(address), clock)
        driver.connect()
        for celsius in (1.0, 1.3, 1.7, 1.9):  # these are LF, CR, XON and XOFF on the wire
            assert driver.drive(1, celsius).set_point == world.set_point == celsius
        driver.close()


@pytest.mark.parametrize("undefined", [0, 1, 0x8000])
@pytest.mark.parametrize(("lowest", "highest"), [(0, 300), (-80, 0)])
@pytest.mark.parametrize("decimals", [0, 1, 2])
def test_the_scale_comes_from_a_limit_that_is_not_zero(pair, world, undefined, lowest, highest, decimals):
    driver, device = pair
    device.decimals, device.decimals_at, device.undefined = decimals, 21258, undefined
    device.lowest, device.highest = lowest, highest
    driver.connect()
    assert driver.drive(1, lowest + 30).set_point == world.set_point == lowest + 30
    assert driver.read("temperature") == round(21.37, decimals) and not driver.cautions


@pytest.mark.parametrize("undefined", [None, "8000 8000", "0000 0000", "ffff ffff"])
def test_without_floats_the_stated_decimals_serve_with_a_caution(scripted, undefined):
    floats = [lacks(0x8000 + 2 * address, 2) for address in (111, 112)]
    floats = [(asked, frame(f"0103 04 {undefined}")) for asked, _ in floats] if undefined else floats
    stated = reads(525, 1), reads(12550, -0x8000) if undefined else lacks(12550)
    controller = scripted(*IDENTITY, *settings()[:-1], *floats, *stated, reads(75, 0), reads(2, 2000))
    controller.connect()
    assert controller.state(1).set_point == 200 and "compare a reading with its display" in controller.cautions[0]


def test_without_floats_and_decimals_it_is_not_used(scripted):
    floats = [lacks(0x8000 + 2 * address, 2) for address in (111, 112)]
    with pytest.raises(InstrumentError, match="reports -32768 decimal places"):
        scripted(*IDENTITY, *settings()[:-1], *floats, reads(525, -0x8000), lacks(12550)).connect()


def test_a_change_of_scale_shows_at_a_set_point_of_zero(pair):
    driver, device = pair
    assert driver.read("temperature") == 21.4
    device.decimals = 0
    assert driver.read("temperature") == 21


def test_in_manual_mode_no_set_point_is_left_for_later(pair):
    driver, device = pair
    device.manual = True
    with pytest.raises(RefusalError, match="manual mode"):
        driver.drive(1, 400)
    assert device.writes == 0


@pytest.mark.parametrize(("kept", "problem"), [(200, "refused the set point"), (1500, "holds 150 °C in place of 20")])
def test_a_set_point_that_is_taken_in_part_is_taken_back(scripted, kept, problem):
    write, back = frame("0106 0002 07d0"), frame("0106 0002 00c8")
    controller = scripted(
        *CONNECT,
        *(*settings(), reads(75, 0), reads(2, 200), (write, write), reads(75, 0), reads(2, 1500), *settings()),
        *(reads(2, 1500), (back, back), reads(2, kept)),
    )
    controller.connect()
    with pytest.raises(InstrumentError, match=problem) as raised:
        controller.drive(1, 200.0)
    assert isinstance(raised.value, RefusalError) == (kept == 200)
