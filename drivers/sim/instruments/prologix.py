"""A Prologix adapter with simulated instruments on its bus. They work in real time, and talk only when told to."""

import re
import threading
from collections.abc import Mapping
from concurrent.futures import Future, ThreadPoolExecutor, wait

from thermobench.drivers.sim.device import Responder

_VERSION = b"Prologix GPIB-ETHERNET Controller version 01.06.06.00 SIMULATED\r\n"
_LINE = re.compile(rb"((?:\x1b.|[^\x1b\r\n])*)[\r\n]", re.DOTALL)
_AT_POWER_ON = {"savecfg": 1, "mode": 1, "auto": 0, "eos": 0, "eoi": 1, "eot_enable": 0, "eot_char": 0, "addr": 5}
_LONGEST_WAIT = 3000  # ms
_INPUT_SIZE = 4096


class PrologixSimulator:
    def __init__(self, bus: Mapping[int, Responder]) -> None:
        self.settings = _AT_POWER_ON | {"read_tmo_ms": 500}
        self.needless_reads = 0  # each would be error -420 on an instrument
        self._bus = bus
        self._workers = {address: ThreadPoolExecutor(1) for address in bus}
        self._output: dict[int, Future[bytes]] = {}  # a new command displaces a reply that was not read
        self._input = b""
        self._lock = threading.Lock()

    def receive(self, data: bytes) -> bytes:
        with self._lock:
            self._input += data
            output = b""
            while line := _LINE.match(self._input):
                self._input = self._input[line.end() :]
                if line[1].startswith(b"++"):
                    output += self._obey(line[1][2:].decode("latin-1").split())
                elif line[1] and (address := self.settings["addr"]) in self._bus:
                    message = re.sub(rb"\x1b(.)|\+", rb"\1", line[1], flags=re.DOTALL) + b"\n"
                    self._output[address] = self._workers[address].submit(self._bus[address].receive, message)
            self._input = self._input[:_INPUT_SIZE]
            return output

    def _obey(self, words: list[str]) -> bytes:
        match words:
            case ["ver"]:
                return _VERSION
            case ["clr"]:
                self._output.pop(self.settings["addr"], None)
            case ["read", *_]:
                return self._read(self.settings["addr"])
            case [setting] if setting in self.settings:
                return b"%d\r\n" % self.settings[setting]
            case [setting, value, *_] if setting in self.settings and value.isdecimal() and int(value) <= _LONGEST_WAIT:
                self.settings[setting] = int(value)
            case _:
                return b"Unrecognized command\r\n"
        return b""

    def _read(self, address: int) -> bytes:
        owed = self._output.get(address)
        if owed and not wait([owed], self.settings["read_tmo_ms"] / 1000).done:
            return b""
        if not (reply := self._output.pop(address).result() if owed else b""):
            self.needless_reads += 1
            return b""
        return reply + bytes([self.settings["eot_char"] % 256]) * bool(self.settings["eot_enable"])
