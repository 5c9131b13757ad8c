"""The SCPI grammar, as far as the simulated instruments need it."""

import inspect
import re
from collections.abc import Callable, Mapping
from functools import cache, lru_cache

from thermobench.drivers.sim.device import Device

Handler = Callable[..., str | None]

_ERRORS = {
    0: "No error",
    -100: "Command error",
    -102: "Syntax error",
    -104: "Data type error",
    -108: "Parameter not allowed",
    -109: "Missing parameter",
    -113: "Undefined header",
    -213: "Init ignored",
    -214: "Trigger deadlock",
    -221: "Settings conflict",
    -222: "Parameter data out of range",
    -224: "Illegal parameter value",
    -225: "Out of memory",
    -230: "Data corrupt or stale",
    -350: "Queue overflow",
    -363: "Input buffer overrun",
}
_QUEUE_SIZE = 10
_COMMAND = re.compile(r"""(?:'[^']*'|"[^"]*"|[^;])+""")
_PARAMETER = re.compile(r"""(?:'[^']*'|"[^"]*"|\([^)]*\)|[^,])+""")
_NUMBER = re.compile(r"[+-]?(?:\d+\.?\d*|\.\d+)(?:E[+-]?\d+)?", re.IGNORECASE)
_CHANNELS = re.compile(r"\(@\d{3}(?::\d{3})?(?:,\d{3}(?::\d{3})?)*\)")


class ScpiError(Exception):
    def __init__(self, code: int) -> None:
        self.code = code


class ScpiDevice(Device):
    """Handlers take a command's parameters as strings. Their headers are written as in a manual: `VOLTage[:DC]`."""

    unknown_header = -113

    def __init__(self, identity: str, handlers: Mapping[str, Handler]) -> None:
        super().__init__(terminator=b"\n")
        self._errors: list[int] = []
        self._handlers: dict[str, Handler] = {
            "*IDN?": lambda: identity,
            "*CLS": lambda: self._errors.clear(),
            "*OPC?": lambda: "1",
            "*WAI": lambda: None,
            "SYSTem:ERRor[:NEXT]?": self._next_error,
            **handlers,
        }
        self._resolved: dict[str, tuple[Handler, int, int]] = {}
        self._simple_queries: dict[str, Handler] = {}  # lines of one bare header, which are most of the traffic

    def _keep(self, attribute: str, parse: Callable[[str], object]) -> Handler:
        return lambda text: setattr(self, attribute, parse(text))

    def _execute(self, command: str) -> str | None:
        replies = []
        try:
            if query := self._simple_queries.get(command):
                return query()
            for header, parameters in _parse(command):
                handler, least, most = self._resolved.get(header) or self._resolve(header)
                if not least <= len(parameters) <= most:
                    raise ScpiError(-109 if len(parameters) < least else -108)
                if header == command:
                    self._simple_queries[command] = handler
                if (reply := handler(*parameters)) is not None:
                    replies.append(reply)
        except ScpiError as error:  # the rest of a chain is dropped too
            self._queue(error.code)
        return ";".join(replies) if replies else None

    def _resolve(self, header: str) -> tuple[Handler, int, int]:
        for form, handler in self._handlers.items():
            if matches(form, header):
                parameters = inspect.signature(handler).parameters.values()
                least = sum(each.default is each.empty and each.kind is not each.VAR_POSITIONAL for each in parameters)
                unlimited = any(each.kind is each.VAR_POSITIONAL for each in parameters)
                self._resolved[header] = handler, least, self.input_size if unlimited else len(parameters)
                return self._resolved[header]
        raise ScpiError(self.unknown_header)

    def _overrun(self) -> None:
        self._queue(-363)

    def _queue(self, code: int) -> None:
        if len(self._errors) < _QUEUE_SIZE:
            self._errors.append(code)
        else:
            self._errors[-1] = -350

    def _next_error(self) -> str:
        code = self._errors.pop(0) if self._errors else 0
        return f'{code},"{_ERRORS[code]}"'


@lru_cache(maxsize=256)
def _parse(message: str) -> tuple[tuple[str, tuple[str, ...]], ...]:
    """Full headers and parameters. After a `;`, a header without a leading colon stays in the same branch."""
    commands = []
    branch = ""
    for command in _COMMAND.findall(message):
        if not (words := command.split(None, 1)):
            continue
        header = words[0].upper()
        if not header.startswith("*"):
            header = header[1:] if header.startswith(":") else branch + header
            branch = header[: header.rfind(":") + 1]
        commands.append((header, tuple(each.strip() for each in _PARAMETER.findall("".join(words[1:])))))
    return tuple(commands)


@cache
def _pattern(form: str) -> re.Pattern[str]:
    pattern = form.replace("*", r"\*").replace("?", r"\?").replace("[", "(?:").replace("]", ")?")
    return re.compile(re.sub(r"[a-z]+", r"(?:\g<0>)?", pattern), re.IGNORECASE)


def matches(form: str, text: str) -> bool:
    """Whether `text` is the short or the long spelling of `form`."""
    return _pattern(form).fullmatch(text) is not None


def accept(parse: Callable[[str], object]) -> Handler:
    """For a setting that is checked but changes nothing here."""

    def handler(text: str) -> None:
        parse(text)

    return handler


def number(text: str, low: float, high: float) -> float:
    if not _NUMBER.fullmatch(text):
        if matches("MINimum", text):
            return low
        if matches("MAXimum", text):
            return high
        raise ScpiError(-104)
    if not low <= float(text) <= high:
        raise ScpiError(-222)
    return float(text)


@lru_cache(maxsize=256)
def choice(text: str, *forms: str) -> str:
    """The form that `text` spells."""
    for form in forms:
        if matches(form, text):
            return form
    raise ScpiError(-224)


def boolean(text: str) -> bool:
    return choice(text, "ON", "1", "OFF", "0") in ("ON", "1")


def string(text: str) -> str:
    if len(text) < 2 or text[0] not in "'\"" or text[-1] != text[0]:
        raise ScpiError(-104)
    return text[1:-1]


def channel_list(text: str) -> list[int]:
    """`(@101,105:107)` spelt out, in the order given."""
    text = text.replace(" ", "")
    if not _CHANNELS.fullmatch(text):
        raise ScpiError(-102)
    channels: list[int] = []
    for item in text[2:-1].split(","):
        first, last = int(item[:3]), int(item[-3:])
        step = 1 if last >= first else -1
        channels += range(first, last + step, step)
    return channels
