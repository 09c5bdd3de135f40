"""Formulas in which each term is one column of plain arithmetic, for which formulaic would cost more than the fit."""

import functools
import keyword
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from types import CodeType
from typing import Any

import numpy as np

from voltine.errors import InputError
from voltine.inference.arrays import Array
from voltine.inference.formulas.quoting import as_written, outside_text
from voltine.inference.formulas.syntax import terms, variables
from voltine.inference.formulas.units import REAL

ELEMENTWISE: dict[str, Any] = {
    "I": np.asarray,
    "log": np.log,
    "log10": np.log10,
    "exp": np.exp,
    "sqrt": np.sqrt,
    "abs": np.abs,
}


@dataclass(frozen=True, kw_only=True)
class Arithmetic:
    """A formula of plain arithmetic, with the code of each term."""

    formula: str
    names: tuple[str, ...]
    covariates: tuple[str, ...]
    codes: tuple[CodeType, ...]

    def matrix(self, covariates: Mapping[str, Array], n_rows: int) -> Array:
        """Return the design matrix for some covariates, which must be numbers."""
        known = ELEMENTWISE | {name: np.asarray(covariates[name], float) for name in self.covariates}
        matrix = np.empty((n_rows, len(self.codes)), order="F")
        try:
            with np.errstate(all="ignore"):
                for column, code in enumerate(self.codes):
                    matrix[:, column] = eval(code, {"__builtins__": {}}, known)  # `terms` has checked every node
        except (TypeError, ValueError, ArithmeticError) as error:
            raise InputError(f"The formula '{self.formula}' cannot be evaluated: {error}") from None
        return finite(self.formula, matrix, self.names)


@functools.cache
def arithmetic(formula: str) -> Arithmetic | None:
    """Return a formula as plain arithmetic, or None if it needs formulaic.

    >>> arithmetic("~ log(x) + I(x^2)").names, arithmetic("~ x:y")
    (('Intercept', 'log(x)', 'I(x ** 2)'), None)
    """
    texts = [term.text for term in terms(formula)]
    whole = " ".join(texts)
    covariates = tuple(variables(formula))
    if re.search("[:`<>=]", whole) or not set(re.findall(r"(\w+)\(", whole)) <= set(ELEMENTWISE):
        return None
    if not all(name.isidentifier() and not keyword.iskeyword(name) and name not in ELEMENTWISE for name in covariates):
        return None
    codes = tuple(compile(text, "<formula>", "eval") for text in texts)
    return Arithmetic(formula=formula, names=("Intercept", *texts[1:]), covariates=covariates, codes=codes)


def finite(formula: str, matrix: Array, names: Sequence[str]) -> Array:
    """Return a design matrix, unless one of its columns is missing or infinite somewhere."""
    if not np.isfinite(matrix).all():
        column = as_written(names[int(np.argmin(np.isfinite(matrix).all(axis=0)))])
        formula, column = (outside_text(text, REAL, "") for text in (formula, column))
        raise InputError(
            f"In the formula '{formula}', '{column}' is missing or infinite in some rows. "
            "A logarithm needs values above zero, so add to a covariate that has zeros, as in log(x + 1)."
        )
    return matrix
