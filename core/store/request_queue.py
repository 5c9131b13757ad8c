"""The table of requests: a client adds a row, and the recorder answers in it. Each stays as its own audit entry."""

import json
import time
from dataclasses import dataclass
from enum import StrEnum

from thermobench.core.errors import BenchError, InputError
from thermobench.core.store.requests import BY_ACTION, Answer, Request
from thermobench.core.store.run_file import RunFile

LIFETIME = 5.0  # seconds, after which a request that was not taken up is never carried out


class _Status(StrEnum):
    WAITING = "waiting"
    EXPIRED = "expired"
    TAKEN = "taken"
    DONE = "done"
    WARNED = "warned"
    REFUSED = "refused"  # bad input
    FAILED = "failed"


@dataclass(frozen=True)
class Pending:
    id: int
    made: float  # by the host's monotonic clock, which all its processes share
    operator: str
    request: Request


def submit(file: RunFile, operator: str, request: Request) -> int:
    row = (time.time(), time.monotonic(), operator, request.action, json.dumps(request.arguments()), _Status.WAITING)
    return file.db.execute("INSERT INTO request VALUES (NULL, ?, ?, ?, ?, ?, ?, '')", row).lastrowid or 0


def withdraw(file: RunFile, request_id: int) -> bool:
    """False if the recorder has taken it up already."""
    return _leave_queue(file, request_id, _Status.EXPIRED)


def _leave_queue(file: RunFile, request_id: int, status: _Status) -> bool:
    query = "UPDATE request SET status = ? WHERE id = ? AND status = 'waiting'"
    return file.db.execute(query, (status, request_id)).rowcount == 1


def outcome(file: RunFile, request_id: int) -> Answer | None:
    """None while there is no answer. A refusal is raised."""
    status, text = file.db.execute("SELECT status, answer FROM request WHERE id = ?", (request_id,)).fetchone()
    match status:
        case _Status.EXPIRED:
            raise BenchError("the recorder did not take this up in time, so it was not done; see `thermobench status`")
        case _Status.REFUSED:
            raise InputError(text)
        case _Status.FAILED:
            raise BenchError(text)
        case _Status.DONE | _Status.WARNED:
            return Answer(text, warning=status == _Status.WARNED)
    return None


def take(file: RunFile) -> list[Pending]:
    taken = []
    query = "SELECT id, made, operator, action, arguments FROM request WHERE status = 'waiting' ORDER BY id"
    for number, made, operator, action, arguments in file.db.execute(query).fetchall():
        if not 0 <= time.monotonic() - made <= LIFETIME:
            _leave_queue(file, number, _Status.EXPIRED)
        elif _leave_queue(file, number, _Status.TAKEN):
            try:
                request = BY_ACTION[action].from_arguments(json.loads(arguments))
            except (KeyError, TypeError, ValueError):
                unknown = f"this recorder is of another version, and does not understand '{action}'; it was not done"
                answer(file, number, BenchError(unknown))
            else:
                taken.append(Pending(number, made, operator, request))
    return taken


def expire_all(file: RunFile) -> None:
    """For a recorder that starts: what was asked of the last one is void."""
    file.db.execute("UPDATE request SET status = 'expired' WHERE status = 'waiting'")


def answer(file: RunFile, request_id: int, result: Answer | BenchError) -> None:
    if isinstance(result, Answer):
        status = _Status.WARNED if result.warning else _Status.DONE
    else:
        status = _Status.REFUSED if isinstance(result, InputError) else _Status.FAILED
    file.db.execute("UPDATE request SET status = ?, answer = ? WHERE id = ?", (status, str(result), request_id))
