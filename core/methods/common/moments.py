"""A moment in a study: a time within its table, or a date and time."""

import datetime
from typing import Annotated

from pydantic import PlainValidator

from thermobench.core.errors import InputError
from thermobench.core.units import amount

_FORMS = 'write a time like "90 min", or a date and time without quotes, like 2026-01-05 09:30:00'


def read_moment(written: object) -> float | datetime.datetime:
    if isinstance(written, datetime.datetime):
        return written
    if not isinstance(written, str) or written[4:5] == "-":
        raise InputError(_FORMS)
    return amount(written, "s")


Moment = Annotated[float | datetime.datetime, PlainValidator(read_moment)]
