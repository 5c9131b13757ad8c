import pytest

from thermobench.core.errors import InputError, InstrumentError
from thermobench.drivers.links.connection import Connection
from thermobench.drivers.links.line import Dialect, Line
from thermobench.drivers.links.serial_settings import SerialSettings


class Answering:
    """A link on which every command brings the same pieces. An exception among them is raised."""

    def __init__(self, pieces):
        self.pieces = pieces
        self.due = iter(())
        self.closed = False

    def write(self, data):
        self.due = iter(self.pieces)

    def read(self, timeout):
        piece = next(self.due, b"")
        if isinstance(piece, BaseException):
            raise piece
        return piece

    def close(self):
        self.closed = True


def opened(*pieces):
    link = Answering(pieces)
    line = Line(Connection("COM3", baud=1200), Dialect("Meter", SerialSettings(9600), b"\r", "its menu"), lambda: link)
    line.open()
    return line, link


@pytest.mark.parametrize("ending", [b"\r", b"\n", b"\r\n", b"\n\r"])
def test_any_line_end_will_do(ending):
    line, _ = opened(b"\r\n\x131.", b"\x115" + ending)
    assert [line.query("A?"), line.query("A?")] == ["1.5", "1.5"]


def test_silence_names_the_address_the_settings_and_the_panel():
    with pytest.raises(InstrumentError) as raised:
        opened()[0].query("A?")
    assert str(raised.value) == (
        "Meter at COM3 (1200 baud, 8N1, flow control none) did not answer A? within 3 s; "
        "check that it is on and its menu"
    )


def test_a_partial_reply_is_shown_safely_and_never_used():
    line, link = opened(b"+1.23\x1b\xfe")
    with pytest.raises(InstrumentError, match=r"'\+1\.23\\x1b\\xfe' without a line end"):
        line.query("A?")
    assert link.closed
    with pytest.raises(InstrumentError, match="not connected"):
        line.query("A?")


def test_an_interrupted_wait_leaves_the_line_untrusted():
    line, _ = opened(KeyboardInterrupt(), b"late\r")
    with pytest.raises(KeyboardInterrupt):
        line.query("A?")
    with pytest.raises(InstrumentError, match="not connected"):
        line.query("B?")


def test_an_unplugged_adapter_is_closed_at_once():
    line, link = opened(OSError(5, "read failed"))
    with pytest.raises(InstrumentError, match="cannot be reached: input/output error"):
        line.query("A?")
    assert link.closed


def test_endless_input_is_given_up_on():
    flood = [b"x" * 1000] * 100
    with pytest.raises(InstrumentError, match="more than 16384 bytes"):
        opened(*flood)[0].query("A?")
    line, _ = opened(*flood)
    line.send("A")
    with pytest.raises(InstrumentError, match="keeps sending"):
        line.drain()


@pytest.mark.parametrize("command", ["VOLT 1\nOUTP ON", "A\r", "\x03", "25 °C"])
def test_a_command_cannot_hide_another(command):
    with pytest.raises(InputError, match="not printable"):
        opened()[0].send(command)
