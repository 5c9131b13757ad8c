"""Our frames against minimalmodbus: both must send the same bytes, and make the same of each reply."""

import random
import struct
from functools import partial

import minimalmodbus
import pytest

from thermobench.core.bench.clock import VirtualClock
from thermobench.core.errors import InstrumentError, RefusalError
from thermobench.drivers.instruments.eurotherm import DIALECT
from thermobench.drivers.links.connection import Connection
from thermobench.drivers.links.modbus import ModbusLine, NoRegisterError, checksum


class Port:
    """Answers with one fixed reply. It serves as our link and as the library's serial port."""

    is_open, port, baudrate, timeout = True, "test", 115200, None

    def __init__(self, reply):
        self.reply, self.sent = reply, b""

    def write(self, data):
        self.sent += data

    def read(self, _):
        reply, self.reply = self.reply, b""
        return reply

    open = close = reset_input_buffer = reset_output_buffer = lambda self: None


def outcome(call):
    try:
        return repr(call())
    except (NoRegisterError, minimalmodbus.IllegalRequestError):
        return "illegal"
    except (RefusalError, minimalmodbus.SlaveReportedException):
        return "refused"
    except (InstrumentError, minimalmodbus.ModbusException):
        return "lost"


@pytest.mark.parametrize("fault", ["none", "refusal", "flipped bit", "cut short"])
def test_requests_and_replies_agree_with_minimalmodbus(fault):
    draw = random.Random(fault)
    for turn in range(45):
        unit, address, value = draw.randint(1, 247), draw.randrange(65536), draw.randint(-32768, 32767)
        function, data = [
            (3, b"\2" + draw.randbytes(2)),
            (3, b"\4" + draw.randbytes(4)),
            (6, struct.pack(">Hh", address, value)),
        ][turn % 3]
        if fault == "refusal":
            function, data = function + 0x80, bytes([draw.choice([1, 2, 3, 4, 6, 11])])
        reply = bytearray([unit, function, *data])
        reply += checksum(reply)
        if fault == "flipped bit":
            reply[draw.randrange(len(reply))] ^= 1 << draw.randrange(8)
        if fault == "cut short":
            del reply[draw.randrange(len(reply)) :]
        our_port, their_port = Port(bytes(reply)), Port(bytes(reply))
        ours = ModbusLine(Connection("COM1"), DIALECT, unit, VirtualClock(), lambda port=our_port: port)
        ours.open()
        theirs = minimalmodbus.Instrument(their_port, unit)
        calls = [
            (partial(ours.register, address), partial(theirs.read_register, address, signed=True)),
            (partial(ours.float_register, address), partial(theirs.read_float, address)),
            (partial(ours.set_register, address, value), partial(theirs.write_register, address, value, 0, 6, True)),
        ]
        found, expected = map(outcome, calls[turn % 3])
        assert (our_port.sent, found) == (their_port.sent, expected)
        assert (found in ("illegal", "refused", "lost")) == (fault != "none")
