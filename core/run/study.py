"""A run's study: the `[study]` of its configuration, with what the operator added since."""

from collections.abc import Mapping
from typing import Any

from thermobench.core.errors import InputError
from thermobench.core.run.run import Run
from thermobench.core.store.rows import AmendmentKind

TERM = "term."


def amended(table: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    """Each change replaces a key of the study or, as "term.NAME", one term. False removes it."""
    result = dict(table)
    terms = {term.get("name"): term for term in table.get("term", [])}
    for key, body in changes.items():
        if key.startswith(TERM):
            terms[key.removeprefix(TERM)] = body and {**body, "name": key.removeprefix(TERM)}
        else:
            result[key] = body
    result["term"] = [term for term in terms.values() if term]
    return {key: body for key, body in result.items() if body is not False}


def study_table(run: Run, **further: Any) -> dict[str, Any]:
    if run.log and not run.log["bench"]:
        raise InputError("this log is not mapped to a bench yet; `thermobench map` does it, or m on the states page")
    if run.config.study is None:
        raise InputError(
            "this run's configuration has no [study], so it gives no result; `thermobench export` writes its readings"
        )
    changes = {key: amendment.body for key, amendment in run.file.amendments(AmendmentKind.STUDY).items()}
    return amended(run.config.study, changes | further)
