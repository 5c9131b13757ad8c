"""A link to a simulator on the same thread, for rehearsing days of bench time in seconds."""

from thermobench.drivers.sim.device import Responder


class DirectLink:
    """Never waits: a reply that is not there after the write is a time-out at once."""

    def __init__(self, device: Responder) -> None:
        self._device = device
        self._replies = b""

    def write(self, data: bytes) -> None:
        self._replies += self._device.receive(data)

    def read(self, timeout: float) -> bytes:
        replies, self._replies = self._replies, b""
        return replies

    def close(self) -> None:
        self._replies = b""
