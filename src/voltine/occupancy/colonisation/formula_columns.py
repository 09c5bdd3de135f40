"""The columns of one of the four formulas.

These formulas nearly always have `C(year)`, for which formulaic would cost several times what the fit does. So a factor
that is a whole term is laid out here, under the names that formulaic would give it.
"""

import contextlib
import functools
import re
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pandas as pd

from voltine.errors import InputError
from voltine.inference.arrays import Array
from voltine.inference.formulas.design import Columns, Design
from voltine.inference.formulas.scaling import Scaling
from voltine.inference.formulas.syntax import require, terms, variables
from voltine.inference.repeats import scaled_arrays

_FACTOR = re.compile(r"C\((\w+)\)")
_ARITHMETIC_ONLY = re.compile(r":|\b(C|poly|bs)\(")


@functools.cache
def with_intercept(formula: str) -> str:
    """Return a formula with its intercept put back, if it has a factor whose levels were to stand for that.

    >>> with_intercept("~ C(year) - 1"), with_intercept("~ C(year) + I(forest - 1)")
    ('~ C(year) - 1 + 1', '~ C(year) + I(forest - 1)')
    """
    try:
        terms(formula)
    except InputError:
        with contextlib.suppress(InputError):
            if _factors(f"{formula} + 1"):
                return f"{formula} + 1"
        raise
    return formula


def _factors(formula: str) -> dict[int, str]:
    """Return the covariate of each term that is a factor, by its place, unless another term has several columns."""
    found = {}
    for place, term in enumerate(terms(formula)):
        if factor := _FACTOR.fullmatch(term.text):
            found[place] = factor[1]
        elif _ARITHMETIC_ONLY.search(term.text):
            return {}
    return found


@dataclass(frozen=True, kw_only=True)
class _Split:
    """A formula's factors, by their places among its terms, and the formula of its other terms."""

    factors: dict[int, str]
    rest: str
    read_by_rest: list[str]


@functools.cache
def _split(formula: str) -> _Split:
    factors = _factors(formula)
    rest = "~ " + " + ".join(term.text for place, term in enumerate(terms(formula)) if place not in factors)
    return _Split(factors=factors, rest=rest if factors else formula, read_by_rest=variables(rest))


@dataclass(frozen=True, kw_only=True)
class Rows:
    """The rows over which a formula is laid."""

    count: int
    years: list[int]
    """The years that they have."""
    covariate: Callable[[str], Array]
    """Gives a covariate's value in each row."""


@dataclass(frozen=True)
class Factor:
    """A term `C(name)`, whose first level is in the intercept."""

    name: str
    levels: list[Any]

    def columns(self, values: Array) -> Array:
        """Return the factor's columns for some values, on (column, row)."""
        codes = pd.Index(self.levels).get_indexer(values)
        if codes.min(initial=0) < 0:
            raise InputError(f"The fit has no level '{values[codes.argmin()]}' of C({self.name}).")
        return codes == np.arange(1, len(self.levels))[:, None]

    @property
    def names(self) -> list[str]:
        """The names of its columns."""
        return [f"C({self.name})[T.{level}]" for level in self.levels[1:]]


@dataclass(frozen=True, kw_only=True)
class FormulaColumns:
    """What a formula learnt from the fitted rows, so that predictions use the same columns."""

    formula: str
    names: tuple[str, ...]
    factors: dict[int, Factor]
    """Each factor, by the place of its first column."""
    others: Design
    """The intercept and the terms that are not factors."""
    scaling: Scaling

    @classmethod
    def learn(cls, formula: str, rows: Rows) -> tuple[Self, Columns]:
        """Return a formula's columns over some rows, and their values in any order. `C(year)` may be left out."""
        split = _split(formula)
        covariates = {name: rows.covariate(name) for name in split.read_by_rest}
        labels = {name: rows.covariate(name) for name in split.factors.values() if name != "year"}
        has_text = any(values.dtype.kind not in "fiu" for values in covariates.values())
        if has_text or any(pd.isna(values).any() for values in labels.values()):
            split = _Split(factors={}, rest=formula, read_by_rest=variables(formula))
            covariates = {name: rows.covariate(name) for name in split.read_by_rest}
        values, others, scaling = scaled_arrays(split.rest, covariates, rows.count)
        names = list(values.names)
        factors = {}
        n_added = 0
        for n_earlier, (place, name) in enumerate(split.factors.items()):
            if name == "year":
                factor = Factor(name, rows.years)
            else:
                factor = Factor(name, list(pd.factorize(labels[name], sort=True)[1]))
                joined = np.concatenate([values.matrix.T, factor.columns(labels[name])])
                values = Columns((*values.names, *factor.names), joined.T)
            first = place - n_earlier + n_added
            factors[first] = factor
            names[first:first] = factor.names
            n_added += len(factor.levels) - 1
        return cls(formula=formula, names=tuple(names), factors=factors, others=others, scaling=scaling), values

    def values(self, frame: pd.DataFrame) -> Array:
        """Return the columns for new rows, on (column, row)."""
        require(self.formula, frame.columns)
        joined = np.empty((len(self.names), len(frame)))
        is_other = np.ones(len(self.names), bool)
        for first, factor in self.factors.items():
            own = slice(first, first + len(factor.levels) - 1)
            joined[own] = factor.columns(frame[factor.name].to_numpy())
            is_other[own] = False
        joined[is_other] = self.others.matrix(self.scaling.apply(frame)).T
        return joined

    def without_intercept(self) -> tuple[list[str], range]:
        """Return the names under which the first factor has a level each, and the columns that gain the intercept."""
        names = list(self.names)
        if not self.factors:
            return names, range(0)
        first, factor = next(iter(self.factors.items()))
        contrasts = range(first, first + len(factor.levels) - 1)
        names[0] = f"C({factor.name})[{factor.levels[0]}]"
        names[first : contrasts.stop] = [f"C({factor.name})[{level}]" for level in factor.levels[1:]]
        return names, contrasts
