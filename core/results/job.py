"""What a report or a certificate states and no calculation uses: the customer, the items and the circumstances."""

import datetime
from typing import Annotated, Any

from pydantic import AfterValidator, BeforeValidator, Field

from thermobench.core.errors import InputError
from thermobench.core.results.specification import Specification
from thermobench.core.schema import OneOrMore, Section

_LONGEST = 2000


def _text(written: object) -> object:
    """A serial number or a post code is often written without quotes."""
    return str(written) if isinstance(written, int) and not isinstance(written, bool) else written


def _short(text: str) -> str:
    if len(text) > _LONGEST:
        raise InputError(f"it has at most {_LONGEST} characters; shorten it")
    return text.strip()


def _country(text: str) -> str:
    if text and not (len(text) == 2 and text.isascii() and text.isalpha()):
        raise InputError('give the two letters of ISO 3166, like "DE"')
    return text.upper()


Text = Annotated[str, BeforeValidator(_text), AfterValidator(_short)]


class Address(Section):
    street: Text = ""
    post_code: Text = ""
    city: Text = ""
    country: Annotated[Text, AfterValidator(_country)] = ""

    @property
    def line(self) -> str:
        return ", ".join(filter(None, (self.street, f"{self.post_code} {self.city}".strip(), self.country)))


class Customer(Address):
    name: str = ""
    email: Text = ""

    @classmethod
    def expand(cls, written: Any) -> Any:
        return {"name": written} if isinstance(written, str) else written

    def __str__(self) -> str:
        return ", ".join(filter(None, (self.name.strip(), self.line, self.email)))


class Item(Section):
    """What was calibrated or tested."""

    description: Text = ""
    serial: Text = ""  # or whatever else tells it from all others
    manufacturer: Text = ""
    model: Text = ""
    immersion: Text = ""
    preparation: Text = ""  # and conditioning
    orientation: Text = ""
    contact_sheet: Text = ""
    remarks: Text = ""
    as_found: Text = ""  # its results before an adjustment: another sensor's name, or a study or a run
    conformity: Specification | None = None  # in place of the study's


class Particulars(Section):
    number: str = ""
    laboratory: str = ""
    operator: str = ""
    customer: Customer = Customer()
    order: Text = ""
    item: str = ""  # what was tested or calibrated
    received: datetime.date | None = None
    location: Text = ""  # of the work, if that was not the laboratory
    procedure: Text = ""
    departures: Text = ""  # from the procedure
    standards: OneOrMore[Text] = Field(default=[])  # by their names in laboratory.toml
    equipment: OneOrMore[str] = Field(default=[])
    conditions: str = ""
    duration: Text = ""  # of a test that no run has recorded
    steady_for: Text = ""
    remarks: str = ""


def _named_items(written: Any) -> Any:
    """The only item needs no name."""
    is_one = isinstance(written, dict) and any(not isinstance(each, dict) for each in written.values())
    return {"": written} if is_one else written


Items = Annotated[dict[str, Item], BeforeValidator(_named_items)]
