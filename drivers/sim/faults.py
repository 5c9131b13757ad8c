"""The faults in force on a simulated bench: beginning them, ending them, and telling the diary."""

import errno
import math
import re
import threading
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

from thermobench.core.bench.clock import Clock
from thermobench.core.config.bench import BenchConfig
from thermobench.core.errors import InputError, first_few, require
from thermobench.core.numbers import duration
from thermobench.drivers.sim.cable import Cable
from thermobench.drivers.sim.device import Device, Responder
from thermobench.drivers.sim.fault_kinds import KINDS, Lasting
from thermobench.drivers.sim.rigs.leads import Leads

_CUTS = {"renamed": errno.EIO, "wrong-instrument": errno.EIO, "port-in-use": errno.EBUSY}
_PARTS = {"bath-alarm": "alarm", "switch": "switch"}  # what an instrument must have
_OF_SENSORS = ("open-thermocouple", "detached", "reversed", "stuck")
_FOR_A_SCAN = (*_OF_SENSORS, "bath-alarm", "switch")  # these meet no one reply, so "once" is a scan period
_SWEEP = re.compile(rb"READ\?|INIT;|TRIG SGL")
_POSITION = re.compile(rb"FRSW\?|TERM\?")
_LOW_LEVEL = -1


@dataclass
class _Fault:
    seconds: float
    ends: float
    replies: float  # that it has yet to meet
    spared: int  # replies to let pass first
    back: str | None = None  # where the switch was, once it has been pushed
    noticed: bool = True


class Faults:
    def __init__(
        self,
        config: BenchConfig,
        devices: Mapping[str, Device],
        leads: Mapping[str, Leads],
        wrong_instrument: Callable[[str], Responder],
        clock: Clock,
        seed: int,
    ) -> None:
        self.tell: Callable[[str], object] = str
        self._config, self._leads, self._clock = config, leads, clock
        self._devices: Mapping[str, Any] = devices
        self._active: dict[tuple[str, str], _Fault] = {}
        self._lock = threading.RLock()
        self.cables = {
            name: Cable(
                device,
                self._active,
                partial(self._strikes, name),
                partial(self._watch, name),
                partial(wrong_instrument, name),
                f"{seed} {name}",
            )
            for name, device in devices.items()
        }

    def targets(self, kind: str) -> list[str]:
        """The instruments, the channels or the outputs that can have this fault."""
        if kind == "open-thermocouple":
            return [name for name in self._config.channel if self._sensors_of(name) == [name]]
        if kind in _OF_SENSORS:
            return [name for name in self._config.channel if self._sensors_of(name)]
        if kind == "panel":
            outputs = self._config.output.items()
            return [name for name, each in outputs if hasattr(self._devices.get(each.instrument), "press")]
        return [name for name, device in self._devices.items() if hasattr(device, _PARTS.get(kind, "receive"))]

    def _sensors_of(self, name: str) -> list[str]:
        """The channel itself, or those that its formula reads, on simulated meters. A cold junction is not meant."""
        config = self._config
        behind = config.behind(name) if config.channel[name].kind == "derived" else [name]
        junctions = {config.junction_of(each) for each in behind if config.channel[each].on_meter} - {name}
        wired = [each for each in behind if config.channel[each].on_meter and each not in junctions]
        return [each for each in wired if config.channel[each].instrument in self._devices]

    def begin(self, kind: str, target: str, lasting: Lasting | None, after: int) -> str:
        require("sim fault", "fault", kind, KINDS)
        target = self._choose(kind, target)
        lasting = KINDS[kind].usually if lasting is None else lasting
        if kind == "panel":
            return self._press(target, lasting)
        seconds, replies, words = math.inf, math.inf, "until it is cleared"
        if lasting == "once":
            words = "once"
            if kind in _FOR_A_SCAN:
                seconds = self._config.bench.scan_period
            else:
                replies = 1
        elif lasting != "until-clear":
            if not (isinstance(lasting, int | float) and 0 < lasting < math.inf):
                raise InputError('--for: give a length of bench time, like "5 min"')
            seconds, words = lasting, f"for {duration(lasting)}"
        # A cable that is out for one reply loses just that; a power cut that short shows only in what it erases.
        key = ("missing" if (kind, lasting) == ("unplugged", "once") else kind, target)
        with self._lock:
            if key in self._active:
                self._end(key)
            self.tell(text := f"Simulated fault: {KINDS[kind].story.format(target)}, {words}.")
            if (kind, lasting) != ("power-cycle", "once"):
                ends = math.inf if kind == "switch" else self._clock.now() + seconds
                self._active[key] = _Fault(seconds, ends, replies, after)
            self._apply(kind, target, True)
        return text

    def _press(self, name: str, lasting: Lasting) -> str:
        if lasting != "once":
            raise InputError("sim fault panel: a press does not last; leave out --for and --until-clear")
        output = self._config.output[name]
        self.tell(text := f"Simulated fault: {KINDS['panel'].story.format(name)}.")
        self._devices[output.instrument].press(output.terminal)
        return text

    def clear(self, target: str = "") -> str:
        if target:
            require("sim fault clear", "instrument or channel", target, [*self._devices, *self._config.channel])
        with self._lock:
            ended = [self._end(key) for key in list(self._active) if target in ("", key[1])]
        return "\n".join(ended) or "No simulated fault is in force."

    def _choose(self, kind: str, target: str) -> str:
        if not (targets := self.targets(kind)):
            raise InputError(f"sim fault {kind}: nothing simulated on this bench can have this fault")
        if not target and len(targets) > 1:
            listed = first_few(targets, 8)
            raise InputError(f"sim fault {kind}: say where, like `sim fault {kind} {targets[0]}`; there are {listed}")
        if target and target not in targets:
            what = "channel on a simulated meter called" if kind in _OF_SENSORS else "such simulated instrument:"
            what = "simulated output called" if kind == "panel" else what
            require(f"sim fault {kind}", what, target, targets)
        return target or targets[0]

    def _apply(self, kind: str, target: str, on: bool) -> None:
        if kind in _OF_SENSORS:
            for name in self._sensors_of(target):
                channel = self._config.channel[name]
                leads = self._leads[channel.instrument]
                faulty = {"detached": leads.detached, "reversed": leads.reversed, "stuck": leads.stuck}
                terminals = faulty.get(kind, leads.broken)
                (terminals.add if on else terminals.discard)(channel.meter_channel().terminal)
                leads.rewired()
        elif kind == "bath-alarm":
            self._devices[target].alarm = _LOW_LEVEL if on else None
        elif kind == "power-cycle" and on:
            self._devices[target].power_cycle()
        elif kind == "wrong-instrument" or (on and kind in _CUTS):
            self.cables[target].cut(_CUTS[kind])

    def _end(self, key: tuple[str, str]) -> str:
        (kind, target), fault = key, self._active.pop(key)
        self._apply(kind, target, False)
        if fault.back:
            self._devices[target].switch = fault.back
        text = f"Simulated fault over: {kind} at {target}."
        if fault.replies:
            self.tell(text)
        return text

    def _strikes(self, target: str, kind: str, count: bool) -> bool:
        if (kind, target) not in self._active:
            return False
        with self._lock:
            if (fault := self._active.get((kind, target))) is None or not fault.replies:
                return False
            if count and fault.spared:
                fault.spared -= 1
                return False
            fault.replies -= count
            return True

    def _watch(self, meter: str, commands: bytes) -> None:
        """Called with all that any instrument is sent. Nothing else could notice that a fault has ended."""
        if not self._active:
            return
        with self._lock:
            now = self._clock.now()
            for key, fault in list(self._active.items()):
                if (now >= fault.ends and fault.noticed) or not fault.replies:
                    self._end(key)
            if (push := self._active.get(("switch", meter))) is None:
                return
            if push.back is None and _SWEEP.search(commands):
                device = self._devices[meter]
                # There and back between two looks at it is more than any program could tell, so it waits for a look.
                push.back, push.ends, push.noticed = device.switch, now + push.seconds, False
                device.switch = "front" if push.back == "rear" else "rear"
            elif not push.noticed and _POSITION.search(commands):
                push.noticed, push.ends = True, now + push.seconds
