"""Each digit of each reply in turn becomes something else. The driver may give up, but must never be wrong."""

import re
from itertools import count

import pytest

from thermobench.core.config.capabilities import MeterChannel
from thermobench.core.config.text_protocol import TextProtocol
from thermobench.core.errors import InstrumentError, RefusalError

PAIR = [MeterChannel(102, "volts"), MeterChannel(101, "volts")]
BYTES = b"017+-., E\r\x11\xfe"
PROTOCOL = TextProtocol.read({"quantity": {"t": {"query": "T", "unit": "°C", "pattern": "T={value}*"}}})


def scan(meter):
    return meter.input(), meter.sweep()


CASES = {
    "keithley-2700": ({}, lambda meter: meter.configure(PAIR), scan),
    "keithley-daq6510": ({"cards": ["7700"]}, lambda meter: meter.configure(PAIR), scan),
    "keysight-34970a": ({"cards": ["34901A"]}, lambda meter: meter.configure(PAIR), scan),
    "hmp2020": ({}, lambda supply: supply.drive(1, 10), lambda supply: (supply.state(1), supply.read("current1"))),
    "julabo": ({}, lambda bath: bath.drive(1, 111), lambda bath: (bath.state(1), bath.read("temperature"))),
    "fluke-1502a": ({}, str, lambda readout: readout.read("temperature")),
    "generic": ({"protocol": PROTOCOL}, str, lambda bridge: bridge.read("t")),
}


def without_warning(answer):
    """A bath's status that cannot be read is a warning, which changes nothing."""
    return re.sub(r"warning=.*\),", "", repr(answer))


@pytest.mark.parametrize("model", CASES)
def test_no_garbled_digit_gets_through(direct, model):
    options, prepare, look = CASES[model]
    driver, device = direct(model, **options)
    receive, to_go = device.receive, [-1, b""]

    def garbling(data):
        reply = receive(data)
        digits = [found.start() for found in re.finditer(rb"\d", reply)]
        place, to_go[0] = to_go[0], to_go[0] - len(digits)
        return reply[: digits[place]] + to_go[1] + reply[digits[place] + 1 :] if 0 <= place < len(digits) else reply

    device.receive = garbling
    prepare(driver)
    right = without_warning(look(driver))
    for digit in count():
        for byte in BYTES:
            to_go[:] = digit, bytes([byte])
            try:
                assert without_warning(look(driver)) == right, (digit, byte)
                if to_go[0] >= 0:
                    assert digit > 8
                    return
                to_go[0] = -1
                assert without_warning(look(driver)) == right, (digit, byte)
            except InstrumentError as error:
                assert not isinstance(error, RefusalError)
                to_go[0] = -1
                driver.connect()
                prepare(driver)
