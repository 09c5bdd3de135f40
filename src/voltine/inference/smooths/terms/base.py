"""A term of a model, which owns its name, its predictor, its columns, its priors and its check of the data."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Generic, Literal, TypeVar, get_args

from voltine.inference.arrays import Array
from voltine.inference.smooths.columns import TermColumns
from voltine.inference.smooths.penalties import Penalty

Data = TypeVar("Data", contravariant=True)

Subject = Literal["years", "cells", "regions", "visits"]


@dataclass(frozen=True)
class Lack:
    """Why the data cannot support a term. Notes come in the order of their subjects."""

    subject: Subject
    cause: str
    """The end of the note "no <term>, as <cause>"."""


ONE_YEAR = Lack("years", "there is one year")
NO_FIELD = Lack("cells", "there are too few located cells")


@dataclass(frozen=True)
class Parameter:
    """A quantity that a term reports, with a value for each set of coefficients that it was given.

    A parameter that several terms report is the sum of their values.
    """

    name: str
    values: Array
    year: int | None = None


@dataclass(frozen=True, kw_only=True)
class TermDesign:
    """A term as it applies to some data.

    `columns` and `priors` each run through the term's coefficients in turn, and need not divide them in the same way.
    """

    columns: Sequence[TermColumns]
    priors: Sequence[Penalty]
    names: Sequence[str] = ()
    """A name for each coefficient, if the coefficients are to be reported as they are."""
    report: Callable[[Array], list[Parameter]] | None = None
    """Gives any other parameters, from the term's coefficients on (draw, coefficient)."""
    has_intercept: bool = False
    """Whether the first coefficient is the predictor's intercept. A fit starts all other coefficients at zero."""
    notes: Sequence[str] = ()
    """What the user should know about the columns."""

    def __post_init__(self) -> None:
        width = sum(columns.width for columns in self.columns)
        covered = sum(prior.size for prior in self.priors)
        if width != covered:
            raise ValueError(f"a term has {width} columns, but priors for {covered}")


@dataclass(frozen=True, kw_only=True)
class Term(ABC, Generic[Data]):
    """The declaration of a term. It holds no data, so one serves every species and a stored fit can name it."""

    name: str
    predictor: str
    """The linear predictor that the term adds to."""

    def lack(self, data: Data) -> Lack | None:
        """Return why the data cannot support the term, or None if they can."""
        return None

    @abstractmethod
    def design(self, data: Data) -> TermDesign:
        """Return the term's columns and priors, for data that support it."""

    def parameters(self, design: TermDesign, coefficients: Array) -> list[Parameter]:
        """Return what the term reports, from its coefficients on (draw, coefficient)."""
        found = []
        if design.names:
            for name, values in zip(design.names, coefficients.T, strict=True):
                found.append(Parameter(f"{self.predictor}:{name}", values))
        if design.report:
            found += design.report(coefficients)
        return found


def notes_on(lacks: dict[str, Lack]) -> list[str]:
    """Return a note for each cause, from what the terms with these names lack.

    >>> notes_on({"field": NO_FIELD, "walk": ONE_YEAR, "trend_field": ONE_YEAR})
    ['no walk or trend_field, as there is one year', 'no field, as there are too few located cells']
    """
    names_by_lack: dict[Lack, list[str]] = {}
    for name, lack in lacks.items():
        names_by_lack.setdefault(lack, []).append(name)
    in_order = sorted(names_by_lack, key=lambda lack: get_args(Subject).index(lack.subject))
    return [f"no {' or '.join(names_by_lack[lack])}, as {lack.cause}" for lack in in_order]


def by_year(name: str, years: Array, effects: Array) -> list[Parameter]:
    """Return a parameter for each year, from effects on (draw, year)."""
    return [Parameter(name, values, int(year)) for year, values in zip(years, effects.T, strict=True)]
