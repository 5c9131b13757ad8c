"""A whole simulated bench: a rig, and a simulator for each instrument whose address is "sim".

Real instruments outlive their host, and a heater stays on when the recorder dies. So the state of this bench is
kept in a file, and whoever opens it next finds that time has passed.
"""

import json
import os
import threading
import time
from contextlib import suppress
from functools import cache
from importlib import import_module
from pathlib import Path
from typing import Any

from thermobench.core.bench.clock import Clock, is_virtual, shown_speed
from thermobench.core.bench.interfaces import Input
from thermobench.core.bench.plan.placement import SimulatedOperator
from thermobench.core.config.bench import BenchConfig
from thermobench.core.errors import InputError
from thermobench.core.store.requests import InjectFault, PushSwitch, SimulationRequest
from thermobench.drivers.instruments.catalogue import module_name
from thermobench.drivers.sim.device import Device, Switched
from thermobench.drivers.sim.fault_kinds import Lasting
from thermobench.drivers.sim.faults import Faults
from thermobench.drivers.sim.instruments.hmp2020 import Hmp2020Simulator
from thermobench.drivers.sim.rigs.catalogue import rig_class
from thermobench.drivers.sim.rigs.leads import Leads
from thermobench.drivers.sim.rigs.rig import Rig, Truth

_LONGEST_ABSENCE = 30 * 86400.0  # by then the rig has forgotten


class SimulatedBench:
    def __init__(self, truth: Truth, config: BenchConfig, clock: Clock, state: Path | None = None) -> None:
        self.rig = rig_class(truth.rig)(truth, config, clock)
        if state and state.is_relative_to(Path.cwd()):
            state = state.relative_to(Path.cwd())  # so that it is still found when the bench's folder is renamed
        self._config, self._clock, self._state, self._saving = config, clock, state, threading.Lock()
        saved = self._load()
        if saved:
            self.rig.restore(saved["rig"])
        simulated = {name: instrument for name, instrument in config.instrument.items() if instrument.simulated}
        self.leads = {name: Leads(self.rig, config, name) for name in simulated}
        self.devices = {name: self._device(name, self.rig, self.leads[name]) for name in simulated}
        self.faults = Faults(config, self.devices, self.leads, cache(self._wrong_instrument), clock, truth.seed)
        for name, device in self.devices.items():
            if saved and (kept := saved["devices"].get(self._key(name))):
                device.restore(kept)
        if saved:
            self.rig.run(min(max(time.time() - saved["host"], 0.0) * saved["speed"], _LONGEST_ABSENCE))
        for device in self.devices.values() if state and not is_virtual(clock) else ():
            device.on_change = self.save

    def _device(self, name: str, rig: Rig, leads: Leads) -> Device:
        instrument = self._config.instrument[name]
        module = import_module(f"thermobench.drivers.sim.instruments.{module_name(instrument.model)}")
        device: Device = module.simulator(rig, leads, self._clock, instrument)
        return device

    def _wrong_instrument(self, name: str) -> Device:
        """From the next bench: the same model if its identity has a serial number to tell it by, and else a supply."""
        rig = type(self.rig)(self.rig.truth, self._config, self._clock)
        twin = self._device(name, rig, Leads(rig, self._config, name))
        return twin if b",SIMULATED," in twin.receive(b"*IDN?\n") else Hmp2020Simulator(rig, self._clock)

    def _key(self, name: str) -> str:
        return f"{name} {type(self.devices[name]).__name__}"

    def _load(self) -> dict[str, Any] | None:
        try:
            saved: dict[str, Any] = json.loads(self._state.read_bytes()) if self._state else {}
        except (OSError, ValueError):
            return None
        return saved if saved.get("name") == self.rig.truth.rig else None

    def save(self) -> None:
        if self._state is None:
            return
        with self._saving, suppress(OSError):  # a full disk must not stop an instrument
            with self.rig.lock:
                self.rig.catch_up()
                saved = {"name": self.rig.truth.rig, "rig": self.rig.save(), "host": time.time()}
            saved["speed"] = shown_speed(self._clock)
            saved["devices"] = {self._key(name): device.save() for name, device in self.devices.items()}
            scratch = self._state.with_suffix(f".{os.getpid()}")
            scratch.write_text(json.dumps(saved))
            scratch.replace(self._state)

    @property
    def operator(self) -> SimulatedOperator | None:
        return self.rig if isinstance(self.rig, SimulatedOperator) else None

    def handle(self, request: SimulationRequest) -> str:
        match request:
            case PushSwitch(position):
                return self.switch(position)
            case InjectFault(kind, target, lasting, after):
                return self.fault(kind, target, lasting, after)
        raise TypeError(request)

    def fault(self, kind: str, target: str = "", lasting: Lasting | None = None, after: int = 0) -> str:
        """Begin one of `fault_kinds.KINDS`, or with "clear" end those of `target`, or all.

        A fault that meets replies lets `after` of them pass first.
        """
        return self.faults.clear(target) if kind == "clear" else self.faults.begin(kind, target, lasting, after)

    def switch(self, position: Input) -> str:
        """The operator's hand on every simulated meter."""
        meters = [device for device in self.devices.values() if isinstance(device, Switched)]
        if not meters:
            raise InputError("this bench has no simulated meter with a front/rear switch")
        for meter in meters:
            meter.switch = position
        return f"The simulated meter's switch is at {position}."
