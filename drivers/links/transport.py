"""Addresses, and the links that carry bytes to them: pyserial for serial ports, pyvisa-py for the rest."""

import errno
import os
import re
import select
import socket
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any, Protocol

from thermobench.core.errors import InputError
from thermobench.drivers.links.serial_settings import SerialSettings

_HOST = r"[A-Za-z0-9_][A-Za-z0-9_.-]*"
_DEVICE = r"/[^\x00-\x1f]*[^\x00-\x20]|COM[1-9]\d*"
_ADDRESSES = [
    re.compile(pattern, re.ASCII)
    for pattern in (
        rf"(?!.*::)(?:{_DEVICE})",
        rf"ASRL(?:{_DEVICE}|[1-9]\d?\d?)::INSTR",
        rf"socket://{_HOST}:(?P<port>\d{{1,5}})",
        rf"rfc2217://{_HOST}:(?P<port>\d{{1,5}})(?:\?[\w=&.]+)?",
        rf"TCPIP\d*::{_HOST}::(?P<port>\d{{1,5}})::SOCKET",
        rf"TCPIP\d*::{_HOST}(?:::[A-Za-z][\w,]*)?::INSTR",
        r"GPIB\d*(?:::(?:[12]?\d|30)){1,2}::INSTR",
        r"USB\d*(?:::(?:0x[0-9A-Fa-f]+|\d+)){2}::[\w.-]+(?:::\d+)?::INSTR",
    )
]
IN_USE = "port in use by another program"
DENIED = "permission denied"
_POLL = 0.05  # seconds of one wait inside a library


class Link(Protocol):
    """An open byte stream. Its failures are `OSError`s."""

    def write(self, data: bytes) -> None: ...

    def read(self, timeout: float) -> bytes:
        """Whatever has arrived, as soon as anything has. Empty if nothing does within `timeout` real seconds."""

    def close(self) -> None:
        """Never raises."""


def check_address(address: str) -> None:
    """Refuse an address that no link could open. Opens nothing."""
    for pattern in _ADDRESSES:
        if (found := pattern.fullmatch(address)) and 0 < int(found.groupdict().get("port", 1)) < 65536:
            return
    raise InputError(
        f"{address!r} is not an instrument address; write it like /dev/ttyUSB0, COM3, socket://192.0.2.7:4001, "
        "TCPIP::192.0.2.7::5025::SOCKET or GPIB::16::INSTR"
    )


def uses_visa(address: str) -> bool:
    return address.startswith(("TCPIP", "GPIB", "USB"))


def is_bus(address: str) -> bool:
    """GPIB, USBTMC and VXI-11: an instrument talks only when told to, and takes that amiss if it has nothing to say."""
    return uses_visa(address) and not address.endswith("::SOCKET")


def serial_port(address: str) -> str:
    """pyserial's name for a serial address."""
    if not address.startswith("ASRL"):
        return address
    port = address.removeprefix("ASRL").removesuffix("::INSTR")
    if not port.isdecimal():
        return port
    return f"COM{port}" if sys.platform == "win32" else f"/dev/ttyS{int(port) - 1}"


def open_link(address: str, settings: SerialSettings, timeout: float) -> Link:
    check_address(address)
    return VisaLink(address, timeout) if uses_visa(address) else SerialLink(serial_port(address), settings, timeout)


def reason(error: BaseException) -> str:
    """The first cause of a failure in a few words. The libraries bury it under errors of their own."""
    cause: BaseException | None = error
    while cause is not None:
        # termios.error is not an OSError, but it also leads with the number.
        number = cause.args[0] if len(cause.args) == 2 else None
        if isinstance(number, int) and number in errno.errorcode:
            if number in (errno.EAGAIN, errno.EBUSY):
                return IN_USE
            if number == errno.EACCES:
                return DENIED
            if number == errno.ENOTTY:
                return "not a serial port"
            return os.strerror(number).lower()
        cause = cause.__cause__ or cause.__context__ if isinstance(cause, OSError) else None
    return " ".join(str(error).split()).rstrip(".") or type(error).__name__


@contextmanager
def _as_os_error() -> Iterator[None]:
    """The libraries also raise ValueError, termios.error, their own classes and bare Exception."""
    try:
        yield
    except OSError:
        raise
    except Exception as error:
        raise OSError(str(error)) from error


class SerialLink:
    """A serial port, here or on a device server."""

    def __init__(self, port: str, settings: SerialSettings, timeout: float) -> None:
        import serial

        # pyserial cannot count the bytes waiting on a socket, so that is read without blocking, after a select.
        self._is_socket = port.startswith("socket://")
        with _as_os_error():
            self._port = serial.serial_for_url(
                port,
                baudrate=settings.baud,
                bytesize=settings.data_bits,
                parity=settings.parity[0].upper(),
                stopbits=settings.stop_bits,
                xonxoff=settings.flow_control == "xon-xoff",
                rtscts=settings.flow_control == "rts-cts",
                dsrdtr=False,
                exclusive=True,
                # Fixed for good: changing it sets the whole port up again, which some ports refuse.
                timeout=0 if self._is_socket else _POLL,
                write_timeout=None if port.startswith("rfc2217://") else timeout,
            )

    def write(self, data: bytes) -> None:
        self._port.write(data)

    def read(self, timeout: float) -> bytes:
        if self._is_socket:
            return self._port.read(4096) if select.select([self._port], [], [], timeout)[0] else b""
        deadline = time.monotonic() + timeout
        while not (waiting := self._port.in_waiting):
            if time.monotonic() >= deadline:
                return b""
            if first := self._port.read(1):
                return first
        return self._port.read(waiting)

    def close(self) -> None:
        # Linux holds up the close for half a minute while flow control keeps bytes from leaving.
        with suppress(Exception):
            if getattr(self._port, "out_waiting", 0):
                self._port.reset_output_buffer()
        with suppress(Exception):
            self._port.close()


class VisaLink:
    """A LAN, GPIB or USB resource, through the pure-Python backend."""

    def __init__(self, address: str, timeout: float) -> None:
        import pyvisa

        self._timeout = timeout
        self._socket: socket.socket | None = None
        with _as_os_error():
            # The manager is shared by the whole process: closing it would close the other instruments too.
            manager: Any = pyvisa.ResourceManager("@py")
            self._resource = manager.open_resource(address, open_timeout=round(timeout * 1000))
        if is_bus(address):
            self._resource.read_termination = "\n"
            with suppress(Exception):  # not every backend has it; the identity query gets in step all the same
                self._resource.clear()
        else:
            self._socket = manager.visalib.sessions[self._resource.session].interface

    def write(self, data: bytes) -> None:
        with _as_os_error():
            self._resource.timeout = self._timeout * 1000
            self._resource.write_raw(data)

    def read(self, timeout: float) -> bytes:
        with _as_os_error():
            if self._socket is None:
                return self._read_once(timeout, 4096)  # on a bus, each further attempt would be a query error
            # pyvisa-py takes a closed socket for a slow one and spins on it, so it is asked only for what is there.
            if not select.select([self._socket], [], [], timeout)[0]:
                return b""
            if not (waiting := len(self._socket.recv(4096, socket.MSG_PEEK))):
                raise OSError("it closed the connection")
            return self._read_once(self._timeout, waiting)

    def _read_once(self, timeout: float, count: int) -> bytes:
        from pyvisa import VisaIOError
        from pyvisa.constants import StatusCode

        self._resource.timeout = max(timeout * 1000, 1)
        with self._resource.ignore_warning(StatusCode.success_max_count_read):
            try:
                return bytes(self._resource.visalib.read(self._resource.session, count)[0])
            except VisaIOError as error:
                if error.error_code != StatusCode.error_timeout:
                    raise
                return b""

    def close(self) -> None:
        with suppress(Exception):
            self._resource.close()
