"""Finding the baud rate and the framing of an instrument, at its configured address only."""

from collections.abc import Iterator, Mapping

from thermobench.core.commissioning.contact import Site
from thermobench.core.commissioning.findings import Notebook, Offer, Verdict
from thermobench.core.errors import InstrumentError

Settings = Mapping[str, str | int]

_BAUDS = (9600, 19200, 4800, 2400, 57600, 38400, 115200, 1200)
_FRAMINGS = ((8, "none", 1), (7, "even", 1), (8, "even", 1), (7, "odd", 1), (8, "odd", 1), (8, "none", 2))
_PATIENCE, _IDENTITY_BITS = 0.4, 800  # seconds for an instrument to begin its reply, and the length of that


def _candidates() -> Iterator[Settings]:
    """The likeliest first: only the rate is wrong. Then the framing, and last a handshake that the cable lacks."""
    others: list[Settings] = [{}]
    others += [{"data_bits": bits, "parity": parity, "stop_bits": stops} for bits, parity, stops in _FRAMINGS]
    for each in [*others, {"flow_control": "none"}]:
        for baud in _BAUDS:
            yield {"baud": baud, **each}


def _as_changes(name: str, settings: Settings) -> list[str]:
    return [f"instrument.{name}.{key}={value}" for key, value in settings.items()]


def _described(settings: Settings) -> str:
    return ", ".join(f"{key.replace('_', ' ')} {value}" for key, value in settings.items())


def reach(site: Site, name: str, notebook: Notebook) -> list[str] | None:
    """The changes with which it answers, or None if it does not."""
    instrument = site.load().config.instrument[name]
    notebook.operator.show_progress(f"Asking {name} who it is")
    try:
        with site.contact(name) as contact:
            notebook.note(name, "identity", Verdict.CONFIRMED, f"{contact.identity} answers at {instrument.address}.")
            notebook.note_cautions(name, contact.driver)
            return []
    except InstrumentError as error:
        failure = str(error)
    if site.factory.has_line_settings(instrument):
        for settings in _candidates():
            notebook.operator.show_progress(f"Trying {name} with {_described(settings)}")
            if found := _identity_with(site, name, settings):
                detail = f"{found} answers at {instrument.address} with {_described(settings)}, and not as configured."
                notebook.note(name, "identity", Verdict.CONFIRMED, detail)
                notebook.offers += [Offer("instrument", name, key, value) for key, value in settings.items()]
                return _as_changes(name, settings)
        failure += f". No rate from {min(_BAUDS)} to {max(_BAUDS)} baud and no usual framing helped"
    notebook.note(name, "identity", Verdict.FAULT, f"{failure}.")
    return None


def _identity_with(site: Site, name: str, settings: Settings) -> str | None:
    patience = f"{_PATIENCE + _IDENTITY_BITS / int(settings['baud']):.2f} s"
    try:
        with site.changed(_as_changes(name, {**settings, "timeout": patience})).contact(name) as contact:
            return contact.identity
    except InstrumentError:
        return None
