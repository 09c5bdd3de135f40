"""The columns of one of the four formulas.

These formulas nearly always have `C(year)`, for which formulaic would cost several times what the fit does. So a factor
that is a whole term is laid out here, under the names that formulaic would give it.
"""

import contextlib
import functools
import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from voltine.errors import InputError
from voltine.inference.arrays import Array
from voltine.inference.formulas.design import Design
from voltine.inference.formulas.scaling import Scaling
from voltine.inference.formulas.syntax import require, terms, variables
from voltine.inference.repeats import scaled_columns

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


@dataclass(frozen=True)
class Factor:
    """A term `C(name)`, whose first level is in the intercept."""

    name: str
    levels: pd.Index

    def codes(self, values: Array) -> Array:
        """Return each value's place among the levels."""
        codes = self.levels.get_indexer(values)
        if codes.min(initial=0) < 0:
            raise InputError(f"The fit has no level '{values[codes.argmin()]}' of C({self.name}).")
        return codes


@dataclass(frozen=True, kw_only=True)
class FormulaColumns:
    """What a formula learnt from the fitted rows, so that predictions use the same columns."""

    formula: str
    names: tuple[str, ...]
    factors: dict[int, Factor]
    """Each factor, by the place of its first column."""
    others: Design | None
    """The intercept and the terms that are not factors, if there are any such terms."""
    scaling: Scaling

    @classmethod
    def learn(cls, formula: str, covariates: Mapping[str, Array], n_rows: int) -> tuple[Self, Array]:
        """Return the columns of a formula over some rows, and their values on (column, row)."""
        by_term = _factors(formula)
        coded = {place: pd.factorize(covariates[name], sort=True) for place, name in by_term.items()}
        rest = [term.text for place, term in enumerate(terms(formula)) if place not in by_term]
        has_gaps = any(codes.min() < 0 for codes, _ in coded.values())
        others = None
        scaling = Scaling()
        names = ["Intercept"]
        matrix = np.ones((n_rows, 1))
        if len(rest) > 1 or has_gaps:
            rest_formula = f"~ {' + '.join(rest)}"
            has_text = any(covariates[name].dtype.kind not in "fiu" for name in variables(rest_formula))
            if has_gaps or has_text or not coded:
                rest_formula = formula
                coded = {}
            frame = pd.DataFrame({name: covariates[name] for name in variables(rest_formula)}, copy=False)
            columns, others, scaling = scaled_columns(rest_formula, frame)
            names = list(columns.names)
            matrix = columns.matrix
        factors = {}
        n_added = 0
        for n_earlier, (place, (_, levels)) in enumerate(coded.items()):
            first = place - n_earlier + n_added
            factors[first] = Factor(by_term[place], pd.Index(levels))
            names[first:first] = [f"C({by_term[place]})[T.{level}]" for level in levels[1:]]
            n_added += len(levels) - 1
        learnt = cls(formula=formula, names=tuple(names), factors=factors, others=others, scaling=scaling)
        return learnt, learnt._joined(matrix, [codes for codes, _ in coded.values()])

    def values(self, frame: pd.DataFrame) -> Array:
        """Return the columns for new rows, on (column, row)."""
        require(self.formula, frame.columns)
        matrix = self.others.matrix(self.scaling.apply(frame)) if self.others else np.ones((len(frame), 1))
        return self._joined(matrix, [one.codes(frame[one.name].to_numpy()) for one in self.factors.values()])

    def _joined(self, others: Array, codes: list[Array]) -> Array:
        joined = np.empty((len(self.names), len(others)))
        is_other = np.ones(len(self.names), bool)
        for (first, factor), of_rows in zip(self.factors.items(), codes, strict=True):
            own = slice(first, first + len(factor.levels) - 1)
            joined[own] = of_rows == np.arange(1, len(factor.levels))[:, None]
            is_other[own] = False
        joined[is_other] = others.T
        return joined

    def without_intercept(self) -> tuple[list[str], Array]:
        """Return the names under which the first factor has a level each, and the map to those coefficients."""
        names = list(self.names)
        transform = np.eye(len(names))
        if self.factors:
            first, factor = next(iter(self.factors.items()))
            contrasts = slice(first, first + len(factor.levels) - 1)
            names[0] = f"C({factor.name})[{factor.levels[0]}]"
            names[contrasts] = [f"C({factor.name})[{level}]" for level in factor.levels[1:]]
            transform[contrasts, 0] = 1
        return names, transform
