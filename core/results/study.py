"""What all studies have in common, and the worksheet on which a method writes its results."""

import datetime
from typing import Annotated, Any, ClassVar, Self

from pydantic import BeforeValidator, Field, model_validator

from thermobench.core.errors import InputError, at
from thermobench.core.results.job import Item, Items, Particulars
from thermobench.core.results.reduction import Conditions, Reduction, Result
from thermobench.core.results.specification import Specification
from thermobench.core.schema import Count, Flag, Real, Section, exact
from thermobench.core.uncertainty.budget import Budget
from thermobench.core.uncertainty.first_order import Propagation
from thermobench.core.uncertainty.model import Input, Node, Step
from thermobench.core.uncertainty.monte_carlo import MOST_TRIALS
from thermobench.core.uncertainty.quantity import Term
from thermobench.core.uncertainty.second_order import with_second_order


def _probability(written: object) -> object:
    if isinstance(written, int | float) and 1 < written < 100:
        raise InputError(f'a probability lies between 0 and 1; write {written / 100:g} or "{written:g} %"')
    return written


def _trials(written: object) -> object:
    if written == "adaptive":
        return None
    if isinstance(written, bool) or not isinstance(written, int | float) or not 100 <= written <= MOST_TRIALS:
        raise InputError(f'give a number of trials from 100 to {MOST_TRIALS}, or "adaptive"')
    return int(written)


Probability = Annotated[float, Field(ge=0.5, le=0.9999), exact(""), BeforeValidator(_probability)]


class Coverage(Section):
    k: Annotated[Real, Field(gt=0, le=100)] | None = None
    probability: Probability | None = None

    @model_validator(mode="after")
    def _one_of_them(self) -> Self:
        if self.k and self.probability:
            raise InputError("give k or probability, not both")
        return self


class Trials(Section):
    trials: Annotated[int | None, BeforeValidator(_trials)] = None  # None is adaptive
    seed: Count = 1
    probability: Probability | None = None
    digits: Annotated[Count, Field(ge=1, le=3)] = 2


class Study(Section):
    main_unit: ClassVar[str | None] = None  # of the result that takes the terms, where the method fixes it
    judged_result: ClassVar[str] = ""  # the name of those that `[conformity]` judges, if not the main ones

    method: str
    title: str = ""
    source: str = ""
    date: datetime.date | None = None
    coverage: Coverage = Coverage()
    second_order: Flag = False
    monte_carlo: Trials | None = None
    term: list[Term] = Field(default=[], max_length=200)
    report: Particulars = Particulars()
    item: Items = Field(default={})
    conformity: Specification | None = None

    @model_validator(mode="after")
    def _terms_fit(self) -> Self:
        require_distinct("term", [term.name for term in self.term])
        for term in self.term if self.main_unit is not None else ():
            term.row(self.main_unit or "")
        return self

    def item_named(self, name: str) -> Item | None:
        """Where a study has one item, either its table or its results may go without the name."""
        if name in self.item:
            return self.item[name]
        return next(iter(self.item.values())) if len(self.item) == 1 and (not name or "" in self.item) else None


def require_distinct(kind: str, names: list[Any]) -> None:
    seen = set()
    for name in names:
        if name in seen:
            raise InputError(f"the {kind} '{name}' is given twice; rename or remove one")
        seen.add(name)


class Worksheet:
    def __init__(self, study: Study, kind: type[Reduction] = Reduction) -> None:
        self._study = study
        self._term_rows: dict[str, Input] = {}
        self.propagation = Propagation()
        self.reduction = kind(study.method, study.title, study.source)
        if study.date:
            self.reduction.date = study.date.isoformat()

    def with_terms(self, formula: Node, unit: str) -> Node:
        """The formula of a main result, with the study's `[[term]]` rows added."""
        result = formula
        for term in self._study.term:
            if term.name not in self._term_rows:
                self._term_rows[term.name] = term.row(unit)
            result = result + term.correction(self._term_rows[term.name], formula.value, unit)
        return result

    def report(
        self,
        quantity: Step,
        point: str = "",
        *,
        stated_in: str | None = None,
        main: bool = False,
        conditions: Conditions | None = None,
    ) -> Result:
        coverage = self._study.coverage
        with at(quantity.name):
            self.propagation.u(quantity)  # any fault of the model shows here, not when the result is printed
            if self._study.second_order and self.propagation.is_curved(quantity):
                quantity = with_second_order(quantity, self.propagation)
                self.propagation.u(quantity)
        budget = Budget(quantity, self.propagation)
        result = Result(quantity.name, point, budget, coverage.k or 2.0, coverage.probability, stated_in, main)
        result.conditions = conditions or Conditions()
        self.reduction.results.append(result)
        return result

    def check(self, name: str, point: str, passed: object, detail: str) -> None:
        self.reduction.add_check(name, point, passed, detail)
