"""The libraries' failures are played back, so that no bus is looked at."""

import errno

import pytest
import pyvisa

from thermobench.core.errors import InstrumentError
from thermobench.drivers.instruments.catalogue import make_driver
from thermobench.drivers.links.connection import Connection

GPIB, USB = "GPIB::16::INSTR", "USB::0x05E6::0x6510::04591126::INSTR"
DENIED = PermissionError(errno.EACCES, "Access denied (insufficient permissions)")


@pytest.mark.parametrize(
    ("address", "error", "advice"),
    [
        (GPIB, ValueError("Please install linux-gpib (Linux) or gpib-ctypes (Windows, Linux)"), "extra `gpib`"),
        (GPIB, ValueError("gpib_ctypes is installed but could not locate the gpib library."), "driver and its library"),
        (GPIB, DENIED, "/dev/gpib0"),
        (GPIB, RuntimeError("dev() error"), "gpib_config"),
        (USB, ValueError("Please install PyUSB to use this resource type."), "extra `usb`"),
        (USB, ValueError("PyUSB does not seem to be properly installed. install a suitable backend"), "install libusb"),
        (USB, DENIED, "udev rule"),
        (USB, Exception("failed to set configuration\n [Errno 13] Access denied"), "udev rule"),
        (USB, ValueError("The device has no langid (permission issue, ...)"), "udev rule"),
        (USB, ValueError("No device found."), "check the address and the cable; if they are right"),
    ],
)
def test_a_bus_gets_advice_of_its_own(monkeypatch, clock, address, error, advice):
    def fail(backend):
        raise error

    monkeypatch.setattr(pyvisa, "ResourceManager", fail)
    with pytest.raises(InstrumentError, match=advice) as raised:
        make_driver("keithley-daq6510", Connection(address), clock).connect()
    assert "dialout" not in str(raised.value)


@pytest.mark.parametrize("connection", [Connection("/dev/ttyUSB0"), Connection(GPIB, prologix="/dev/ttyUSB0")])
def test_a_serial_port_is_a_matter_of_the_group(clock, connection):
    def fail():
        raise DENIED

    with pytest.raises(InstrumentError, match=r"permission denied; .* group dialout"):
        make_driver("keithley-2700", connection, clock, fail).connect()
