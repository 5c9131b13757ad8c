"""Checks a configuration against what its instruments can do, without opening any."""

from collections.abc import Mapping

from thermobench.core.config.bench import BenchConfig
from thermobench.core.config.capabilities import Capabilities, Card, MeterChannel
from thermobench.core.config.channels import Channel
from thermobench.core.config.instruments import JUNCTION, REAR_TERMINALS, SIGNAL_UNITS, Accuracy, Instrument
from thermobench.core.config.outputs import Output
from thermobench.core.errors import InputError, at, require
from thermobench.core.units import unit


def check_wiring(config: BenchConfig, can: Mapping[str, Capabilities]) -> None:
    """`can` is by the instrument's name."""
    for name, instrument in config.instrument.items():
        _check_instrument(f"instrument.{name}", instrument, can[name])
    taken: dict[tuple[str, int | None], str] = {}
    for name, channel in config.channel.items():
        if channel.kind == "instrument":
            with at(f"channel.{name}"):
                readout_unit(channel, can[channel.instrument])
        elif channel.on_meter:
            with at(f"channel.{name}"):
                wanted = channel.meter_channel()
                card = _check_meter_channel(wanted, config.instrument[channel.instrument], can[channel.instrument])
                uses = {wanted.terminal: f"channel '{name}'"}
                if card and wanted.terminal and wanted.function == "ohms-4w":
                    uses[wanted.terminal + card.sense_offset] = f"the sense pair of the 4-wire channel '{name}'"
                for terminal, use in uses.items():
                    if (other := taken.setdefault((channel.instrument, terminal), use)) != use:
                        where = f"input {terminal}" if terminal else "the front input"
                        raise InputError(f"{where} is both {other} and {use}; move one of them to a free input")
    driven: dict[tuple[str, int], str] = {}
    for name, output in config.output.items():
        with at(f"output.{name}"):
            _check_output(output, can[output.instrument])
            if (other := driven.setdefault((output.instrument, output.terminal), name)) != name:
                raise InputError(f"terminal {output.terminal} of '{output.instrument}' is already output '{other}'")


def _check_instrument(place: str, instrument: Instrument, can: Capabilities) -> None:
    if len(instrument.cards) > can.slots:
        mend = "list one card for each" if can.slots else "remove this key"
        raise InputError(f"{place}.cards: a {instrument.model} has {can.slots or 'no'} slots; {mend}")
    for card in instrument.cards:
        require(f"{place}.cards", "card", card, [*can.cards, "none"])
    has_junction = any(card.has_junction_sensor for card in can.cards.values())
    known = [*(SIGNAL_UNITS if can.ranges else ()), *[JUNCTION] * has_junction, *can.quantities]
    for number, rule in enumerate(instrument.accuracy, 1):
        require(f"{place}.accuracy[{number}].function", "function", rule.function, known)
        if has_junction and rule.function == JUNCTION:
            with at(f"{place}.accuracy[{number}]"):
                _check_junction(rule)


def _check_junction(rule: Accuracy) -> None:
    if rule.limit is None or rule.range or rule.of_reading:
        raise InputError('a junction has only a limit, like limit = "0.5 K"')
    with at("limit"):
        unit(rule.limit.unit).require("K")


def readout_quantity(channel: Channel, can: Capabilities) -> str:
    if not can.quantities:
        raise InputError(
            f'source: say which input of it, like "{channel.instrument}:101" or "{channel.instrument}:front"'
        )
    quantity = channel.terminal or next(iter(can.quantities))
    require("source", "quantity", quantity, can.quantities)
    return quantity


def readout_unit(channel: Channel, can: Capabilities) -> str:
    """The unit in which the instrument gives this channel."""
    given = can.quantities[readout_quantity(channel, can)]
    if channel.unit is None:
        raise InputError(f'unit: this key is missing; add unit = "{given}"')
    with at("unit"):
        unit(channel.unit).require(given)
    return given


def _check_meter_channel(wanted: MeterChannel, instrument: Instrument, can: Capabilities) -> Card | None:
    if not can.ranges:
        raise InputError(f"source: a {instrument.model} is no multimeter; name it alone, or with one of its quantities")
    ranges = can.ranges.get(wanted.function, ())
    if wanted.range is not None and not any(abs(wanted.range / each - 1) < 1e-9 for each in ranges):
        choices = ", ".join(f"{each:g}" for each in ranges)
        raise InputError(f'range: the meter has {choices} {SIGNAL_UNITS[wanted.function]}, or "auto"')
    if wanted.function == "thermocouple" and (REAR_TERMINALS in can.cards or not can.converts_thermocouples):
        raise InputError(f"convert: a {instrument.model} converts no thermocouples; convert this one in software")
    if REAR_TERMINALS in can.cards:
        if wanted.terminal not in (None, 101):
            raise InputError(f'source: a {instrument.model} has the inputs "front" and, for its rear terminals, 101')
        return None
    if wanted.terminal is None:
        return None
    slot, number = divmod(wanted.terminal, 100)
    card = can.cards.get(instrument.cards[slot - 1]) if 1 <= slot <= len(instrument.cards) else None
    if card is None:
        raise InputError(f"source: there is no card in slot {slot}; inputs count from 101, and `cards` lists the slots")
    allowed = card.current_inputs if wanted.function == "current" else card.inputs
    if wanted.function == "ohms-4w":
        allowed = card.inputs[: card.sense_offset]
    if number not in allowed:
        choices = f"{100 * slot + allowed[0]} to {100 * slot + allowed[-1]}" if allowed else "none"
        raise InputError(f"source: input {wanted.terminal} cannot measure {wanted.function}; those that can: {choices}")
    if wanted.function == "thermocouple" and wanted.junction is None and not card.has_junction_sensor:
        raise InputError("junction: this card has no sensor of its own; give the junction's temperature")
    return card


def _check_output(output: Output, can: Capabilities) -> None:
    if output.terminal > len(can.terminals):
        raise InputError(f"terminal: '{output.instrument}' has {len(can.terminals)} outputs")
    terminal = can.terminals[output.terminal - 1]
    if output.is_heater != (terminal.unit == "V"):
        raise InputError(f"unit: '{output.instrument}' is set in {terminal.unit}")
    if output.to_terminal(output.low) < terminal.low or output.to_terminal(output.high) > terminal.high:
        raise InputError(
            f"'{output.instrument}' reaches {terminal.low:g} to {terminal.high:g} {terminal.unit}; narrow min and max"
        )
    if output.safe_point is None and not terminal.can_stop:
        raise InputError(f"safe: '{output.instrument}' has no command that stops it; give a set point, like safe = 22")
    if terminal.current and (output.current_limit or 0) > terminal.current:
        raise InputError(f"current_limit: this terminal gives at most {terminal.current:g} A")
