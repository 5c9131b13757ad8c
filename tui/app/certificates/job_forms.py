"""The forms for what a certificate states of its job, its item and its specification."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

from textual.app import App

from thermobench.core.errors import InputError
from thermobench.core.report.certificates.certificate import Certificate
from thermobench.core.service.job_details import save_details
from thermobench.tui.app.setup.keys import Key, Kind, ask, changes_of

_CUSTOMER = [
    Key("customer.name", "customer"),
    Key("customer.street", "street"),
    Key("customer.post_code", "post code"),
    Key("customer.city", "city"),
    Key("customer.country", "country", "two letters, like DE"),
    Key("order", hint="the customer's reference"),
    Key("received", hint="like 2026-01-05", kind=Kind.DATE),
    Key("procedure", hint="its name, and what the customer should know of it"),
    Key("conditions", hint="like Room at 22 to 24 °C"),
]
_WORK = [
    Key("location", hint="if not the laboratory"),
    Key("operator"),
    Key("departures", hint="from the procedure"),
    Key("remarks"),
]
_DATE = Key("date", "date of the work", "like 2026-01-05", Kind.DATE)
_ITEM = [Key("description"), Key("serial", hint="or what else identifies it"), Key("manufacturer"), Key("model")]
_OF_A_CALIBRATION = [Key("immersion"), Key("as_found", hint="a study, a run or a sensor from before an adjustment")]
_OF_A_TEST = [Key("preparation", hint="and conditioning"), Key("orientation"), Key("contact_sheet")]
_TOLERANCE = [
    Key("tolerance", hint="like IEC 60751 A, or 0.3 K; blank for none"),
    Key("min", "or lower limit"),
    Key("max", "upper limit"),
    Key("nominal", hint="about which a tolerance lies; by default zero"),
    Key("guard_band", hint="1, times U; 0 is simple acceptance", kind=Kind.AMOUNT),
]


class JobForms:
    """`study` is as it is written. Each form saves at once, and then calls `changed`."""

    def __init__(
        self, app: App[Any], certificate: Certificate, study: Mapping[str, Any], changed: Callable[[], object]
    ) -> None:
        self._certificate, self._study = certificate, study
        self._ask, self._save = partial(ask, app, changed=changed), partial(save_details, certificate.job.path)

    def job(self) -> None:
        job = self._certificate.job
        standards = Key("standards", kind=Kind.LIST, choices=list(self._certificate.laboratory.standard))
        keys, dates = [*_CUSTOMER, standards, *_WORK], [] if job.is_run and job.days else [_DATE]
        customer = job.study.report.customer.model_dump(exclude_defaults=True)
        table = {**self._study.get("report", {}), "customer": customer}

        def apply(*typed: str) -> None:
            changes, date = (
                changes_of(keys, table, typed[: len(keys)]),
                changes_of(dates, self._study, typed[len(keys) :]),
            )
            if changes:
                self._save(["report"], changes)
            if date:
                self._save([], date)

        fields = [*(key.field(table) for key in keys), *(key.field(self._study) for key in dates)]
        self._ask("The job", fields, apply, keys=[*keys, *dates])

    def item(self) -> None:
        certificate = self._certificate
        written, name = certificate.job.study.item, certificate.part.name
        name = name if name and "" not in written else next(iter(written), "")
        keys = [*_ITEM, *(_OF_A_CALIBRATION if certificate.part.kind == "calibration" else _OF_A_TEST), Key("remarks")]
        shown = certificate.item.model_dump(include={key.name for key in keys})

        def apply(*typed: str) -> None:
            if changes := changes_of(keys, shown, typed):
                self._save(["item", name] if name else ["item"], changes)

        self._ask(f"The item {certificate.part.name}".strip(), [key.field(shown) for key in keys], apply, keys=keys)

    def conformity(self) -> None:
        table = dict(self._study.get("conformity", {}))
        if isinstance(limits := table.get("tolerance"), list | dict):
            ends = limits if isinstance(limits, dict) else dict(zip(("min", "max"), limits, strict=False))
            table |= {"tolerance": None, **ends}

        def apply(tolerance: str, low: str, high: str, nominal: str, guard_band: str) -> None:
            ends = {key: text for key, text in (("min", low), ("max", high)) if text}
            if tolerance and ends:
                raise InputError("tolerance: give this or the limits, not both")
            keys = {"tolerance": tolerance or ends, "nominal": nominal or None}
            if tolerance or ends:
                self._save(["conformity"], keys | {"guard_band": _TOLERANCE[-1].value(guard_band)})
            elif table:
                self._save(["conformity"], None)

        self._ask("Conformity", [key.field(table) for key in _TOLERANCE], apply, keys=_TOLERANCE)
