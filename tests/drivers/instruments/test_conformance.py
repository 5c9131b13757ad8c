"""What every model of the catalogue must do, whatever goes wrong. A driver may give up, but must never be wrong."""

import math
import re
from contextlib import suppress
from dataclasses import replace
from itertools import count

import pytest

from thermobench.core.bench.interfaces import Limits, Readout, RepeatError, Scanner, Source
from thermobench.core.config.capabilities import MeterChannel
from thermobench.core.config.text_protocol import TextProtocol
from thermobench.core.errors import InstrumentError, RefusalError
from thermobench.drivers.instruments.catalogue import MODELS, capabilities

_SWITCHED = {
    "identity": {"query": "*IDN?", "contains": "ACME"},
    "output": {
        "max": 150,
        "set": "SET {value}",
        "read_back": {"query": "SET?", "pattern": "S={value}"},
        "on": "OUT 1",
        "off": "OUT 0",
        "state": {"query": "OUT?", "on": "1", "off": "0"},
        "fault": [{"query": "STB?", "bits": 3, "alarm": "too hot"}],
    },
}
DESCRIPTIONS = {
    "generic": {"quantity": {"t": {"query": "T", "unit": "°C", "pattern": "T={value}*"}}},
    "generic bath": _SWITCHED
    | {"quantity": {"t": {"query": "T?", "unit": "°C"}}, "output": _SWITCHED["output"] | {"unit": "°C"}},
    "generic supply": _SWITCHED
    | {"quantity": {"current1": {"query": "I?", "unit": "A"}}, "output": _SWITCHED["output"] | {"unit": "V"}},
}
CAN = {
    name: capabilities(name.split()[0], TextProtocol.read(DESCRIPTIONS[name]) if name in DESCRIPTIONS else None)
    for name in {**MODELS, **DESCRIPTIONS}
}
SOURCES = [name for name, can in CAN.items() if can.terminals]
BATHS = [name for name in SOURCES if CAN[name].terminals[0].unit == "°C"]
# They cannot give a reading a second time, so a digit that is lost or turns into another cannot be seen.
READ_ONCE = ("hp-3458a", "keithley-2000")
BYTES = b"017+-., E\r\x11\xfe"

every_model = pytest.mark.parametrize("case", CAN, indirect=True)
every_source = pytest.mark.parametrize("case", SOURCES, indirect=True)


class Case:
    """A model at work, in a world that `move` changes, so that an old reply is a wrong one."""

    def __init__(self, name, wire, world, clock):
        self.name, self.world, self._clock, self.can = name, world, clock, CAN[name]
        self.wired = wire(name.split()[0], **({"protocol": DESCRIPTIONS[name]} if name in DESCRIPTIONS else {}))
        self.driver, self.device = self.wired.driver, self.wired.device
        self.is_supply = bool(self.can.terminals) and name not in BATHS
        self.limits = Limits(0, 12, current=2) if self.is_supply else Limits(20, 120, safe=22)
        self.value, self.other_value = (10, 7) if self.is_supply else (111, 77)
        self.terminals = [102, 101] if self.can.slots else [None if name == "keithley-2000" else 101]
        self.quantity = "current1" if self.is_supply else next(iter(self.can.quantities), None)
        self.step = 0
        self.move()

    def move(self):
        self.step = step = 1 - self.step
        self.world.signals = {None: 0.5 + step / 8, 101: 0.101 + step / 8, 102: 0.702 + step / 8}
        self.world.probe, self.world.bath, self.world.load[1] = 25.587 + 3 * step, 21.4 + 3 * step, 20.0 * (1 + step)
        self._clock.sleep(2)

    def connect(self):
        identity = self.driver.connect()
        if self.can.terminals:
            self.driver.limit(1, self.limits)
        if self.can.ranges:
            self.driver.configure([MeterChannel(each, "volts") for each in self.terminals])
        return identity

    def start(self):
        self.connect()
        if self.can.terminals:
            assert self.driver.drive(1, self.value).on
        self.look()

    def look(self):
        """Asserts that all it says is true. False if it has no new reading."""
        self._clock.sleep(2)
        if self.can.ranges:
            assert self.driver.input() == ("front" if self.terminals == [None] else "rear")
            assert self.driver.sweep() == pytest.approx([self.world.signals[each] for each in self.terminals], abs=1e-9)
            return True
        if self.can.terminals:
            self.check_state(self.driver.state(1))
        try:
            reading = self.driver.read(self.quantity)
        except RepeatError:
            return False
        truth = self.world.bath if self.can.terminals else self.world.probe
        assert reading == pytest.approx(self.world.volts[1] / self.world.load[1] if self.is_supply else truth, abs=1e-9)
        return True

    @property
    def delivered(self):
        """The truth. None is off, as is a furnace that holds no more than its lowest set point."""
        if self.is_supply:
            return self.world.volts[1] or None
        is_cold = self.name == "eurotherm" and (self.world.set_point or 0) <= self.limits.low
        return None if is_cold else self.world.set_point

    def check_state(self, state):
        assert (state.set_point if state.on else None, state.alarm) == (self.delivered, None)

    def tamper(self, nth, change):
        """`change` gives what arrives in place of that reply, and what arrives ahead of the next."""
        replies, held, struck = count(), [b""], []

        def answer(data):
            if not (reply := self.device.receive(data)):
                return reply
            late, held[0] = held[0], b""
            if next(replies) == nth:
                struck.append(reply)
                reply, held[0] = change(reply)
            return late + reply

        self.wired.answer = answer
        return struck

    def survive(self, action, may_refuse=False):
        """As the bench does: connect again after an error. Then it must work, and be right about a new world."""
        for attempt in (action, self.look, self.look):
            try:
                attempt()
            except InstrumentError as error:
                assert may_refuse or not isinstance(error, RefusalError)
                self.reconnect()
            self.move()
        assert self.look() or self.look()

    def reconnect(self):
        for _ in range(2):  # the fault may meet one attempt, and its late reply the next
            with suppress(InstrumentError):
                return self.connect()
        return self.connect()

    def freeze(self):
        """From now on it answers, but no command changes its output."""
        saved = self.device.save()

        def answer(data):
            reply = self.device.receive(data)
            self.device.restore(saved)
            return reply

        self.wired.answer = answer


@pytest.fixture
def case(request, wire, world, clock):
    return Case(request.param, wire, world, clock)


FAULTS = {
    "late": lambda reply: (b"", reply),
    "missing": lambda reply: (b"", b""),
    "partial": lambda reply: (reply[: max(len(reply.rstrip()) - 2, 1)], b""),
}


def each_reply(case, change, action, prepare=lambda: None, may_refuse=False):
    for nth in count():
        case.wired.answer = case.device.receive
        prepare()
        struck, reached = case.tamper(nth, change), []

        def attempt(struck=struck, reached=reached):
            try:
                action()
            finally:
                reached.extend(struck)

        case.survive(attempt, may_refuse)
        if not reached:
            assert nth > 0
            return


@every_model
def test_it_is_what_its_capabilities_say_and_knows_its_simulator(case):
    kinds = [isinstance(case.driver, each) for each in (Scanner, Source)]
    assert kinds == [bool(case.can.ranges), bool(case.can.terminals)]
    assert isinstance(case.driver, Readout) or not case.can.quantities
    assert "SIMULATED" in case.connect() or case.name == "generic"
    assert case.look() or case.look()


@every_model
@pytest.mark.parametrize("fault", FAULTS)
def test_no_lost_or_late_reply_makes_a_wrong_reading(case, fault):
    case.start()
    each_reply(case, FAULTS[fault], case.look)


@every_model
@pytest.mark.parametrize("fault", FAULTS)
def test_nor_does_one_while_it_connects(case, fault):
    case.start()
    each_reply(case, FAULTS[fault], case.connect)


@every_model
def test_no_garbled_digit_gets_through(case):
    case.start()
    is_binary = case.name == "eurotherm"
    wrong = BYTES.translate(None, b"017\x11") if case.name in READ_ONCE else BYTES
    to_go = [-1, b""]

    def garbling(data):
        reply = case.device.receive(data)
        digits = [found.start() for found in re.finditer(rb"(?s)." if is_binary else rb"\d", reply)]
        place, to_go[0] = to_go[0], to_go[0] - len(digits)
        return reply[: digits[place]] + to_go[1] + reply[digits[place] + 1 :] if 0 <= place < len(digits) else reply

    case.wired.answer = garbling
    for digit in count():
        for byte in wrong:
            to_go[:] = digit, bytes([byte])
            try:
                case.look()
                if to_go[0] >= 0:
                    assert digit > 8
                    return
                to_go[0] = -1
                case.look()
            except InstrumentError as error:
                assert not isinstance(error, RefusalError), (digit, byte)
                to_go[0] = -1
                case.start()


@every_model
def test_a_power_cut_between_scans_makes_no_wrong_reading_or_state(case):
    case.start()
    case.device.power_cycle()
    case.move()
    case.survive(case.look)


@every_model
def test_nor_does_one_in_the_middle_of_a_scan(case):
    for nth in count():
        case.wired.answer = case.device.receive
        case.start()
        case.move()
        commands, before = count(), case.delivered

        def answer(data, nth=nth, commands=commands):
            if next(commands) == nth:
                case.device.power_cycle()
            return case.device.receive(data)

        case.wired.answer = answer
        try:
            if case.can.terminals:  # what was true on either side of the cut will do
                state = case.driver.state(1)
                assert not state.on or state.set_point in (before, case.delivered)
            else:
                case.look()
        except InstrumentError:
            case.reconnect()
        is_over = next(commands) <= nth
        case.wired.answer = case.device.receive
        case.survive(case.look)
        if is_over:
            return


@every_model
def test_no_other_model_passes_for_it(case, wire):
    for other in MODELS.keys() - {case.name, "generic"}:
        case.wired.answer = wire(other).device.receive
        with pytest.raises(InstrumentError):
            case.driver.connect()


@pytest.mark.parametrize("case", [name for name in CAN if name not in ("generic", "eurotherm")], indirect=True)
def test_nor_does_another_of_its_kind_whose_identity_differs(case):
    case.start()
    case.wired.answer = lambda data: (
        case.device.receive(data).replace(b"SIMULATED", b"77").replace(b"1BFFFF", b"1B0077")
    )
    with pytest.raises(InstrumentError, match="wrong instrument"):
        case.driver.connect()


@every_source
@pytest.mark.parametrize("on", [True, False])
def test_connecting_and_closing_change_nothing(case, on):
    case.start()
    if not on:
        case.driver.switch_off(1)
    before = case.delivered, case.device.save() | {"host": None}
    case.driver.close()
    case.driver.connect()
    case.driver.close()
    assert (case.delivered, case.device.save() | {"host": None}) == before


@every_source
def test_off_is_off_or_else_the_safe_set_point_and_not_called_off(case):
    case.start()
    assert case.delivered == case.value
    state = case.driver.switch_off(1)
    case.check_state(state)
    assert case.delivered == (None if case.can.terminals[0].can_stop else case.limits.safe)


@every_source
def test_an_output_that_ignores_off_is_never_reported_off(case):
    case.start()
    case.freeze()
    with pytest.raises(RefusalError):
        case.driver.switch_off(1)
    assert case.driver.state(1).on


@every_source
@pytest.mark.parametrize("fault", [*FAULTS, "on for off"])
def test_nor_with_any_one_reply_gone_wrong_as_well(case, fault):
    opposites = {b"0": b"1", b"1": b"0", b"ON": b"OFF", b"{S140001": b"{S140000"}
    change = FAULTS.get(fault) or (lambda reply: (opposites.get(reply.strip(), reply.strip()) + b"\r\n", b""))
    case.start()
    saved, receive = case.device.save(), case.device.receive

    def ignoring(data):
        reply = receive(data)
        case.device.restore(saved)
        return reply

    case.device.receive = ignoring

    def switch_off():
        case.driver.switch_off(1)
        pytest.fail("it was confirmed")

    each_reply(case, change, switch_off, may_refuse=True)


@every_source
def test_adjust_moves_an_output_that_is_on_and_never_switches_on(case):
    case.start()
    assert case.driver.adjust(1, case.other_value).set_point == case.delivered == case.other_value
    if case.can.terminals[0].can_stop:
        case.driver.switch_off(1)
        assert not case.driver.adjust(1, case.value).on
        assert case.delivered is None


@every_source
@pytest.mark.parametrize("fault", FAULTS)
def test_a_set_point_whose_replies_go_wrong_is_never_misreported(case, fault):
    def drive():
        case.check_state(case.driver.drive(1, case.other_value))
        assert case.delivered == case.other_value

    each_reply(case, FAULTS[fault], drive, prepare=case.start)


@every_source
def test_a_set_point_that_does_not_read_back_is_refused(case):
    case.start()
    case.freeze()
    for write in (case.driver.drive, case.driver.adjust):
        with pytest.raises(RefusalError):
            write(1, case.other_value)


@every_source
@pytest.mark.parametrize("value", [-1, 121, math.inf, math.nan])
def test_what_is_outside_the_limits_is_not_sent(case, value):
    case.start()
    for write in (case.driver.drive, case.driver.adjust):
        with pytest.raises(RefusalError):
            write(1, value)
    assert case.delivered == case.value


@every_source
def test_a_hand_on_the_panel_shows(case):
    case.start()
    case.device.press(1)
    assert case.delivered != case.value
    case.check_state(case.driver.state(1))


@pytest.mark.parametrize("case", BATHS, indirect=True)
def test_a_bath_tells_of_its_alarm_and_can_still_be_made_safe(case):
    case.start()
    case.device.alarm = -1
    assert case.driver.state(1).alarm
    case.driver.switch_off(1)
    case.device.alarm = None
    assert case.delivered in (None, case.limits.safe)


@pytest.mark.parametrize("case", [name for name in SOURCES if name in MODELS and name not in BATHS], indirect=True)
def test_a_supply_holds_its_limits_itself_even_after_a_power_cut(case):
    case.limits = replace(case.limits, current=0.1)
    case.connect()
    case.driver.drive(1, case.value)
    case.device.power_cycle()
    case.driver.drive(1, case.value)
    assert case.world.volts[1] == pytest.approx(0.1 * case.world.load[1])
