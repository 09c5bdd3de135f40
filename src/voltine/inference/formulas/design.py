"""Design matrices from checked formulas."""

import keyword
import re
import warnings
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from voltine.errors import InputError
from voltine.inference.arrays import Array
from voltine.inference.formulas.matching import require_kinds
from voltine.inference.formulas.quoting import as_code, as_written, hidden_texts
from voltine.inference.formulas.syntax import parse, require, terms, variables
from voltine.inference.formulas.units import REAL, reading_real_units

_ELEMENTWISE: dict[str, Any] = {
    "I": np.asarray,
    "log": np.log,
    "log10": np.log10,
    "exp": np.exp,
    "sqrt": np.sqrt,
    "abs": np.abs,
}


@dataclass(frozen=True)
class Columns:
    """A design matrix and the names of its columns."""

    names: tuple[str, ...]
    matrix: Array


@dataclass(frozen=True)
class Design:
    """A formula with everything that it learnt from the fitted data, so that predictions use the same columns."""

    formula: str
    columns: tuple[str, ...]
    specification: Any = None

    def matrix(self, frame: pd.DataFrame) -> Array:
        """The design matrix for new rows."""
        require(self.formula, frame.columns)
        require_kinds(self.formula, frame)
        if self.specification is None:
            return _arithmetic_matrix(self.formula, frame)
        return _evaluate(self.formula, self.specification, frame)[1]


def build_design(formula: str, frame: pd.DataFrame) -> tuple[Design, Array]:
    """The design of `formula` on `frame`, and its matrix. The first column is the intercept."""
    require(formula, frame.columns)
    require_kinds(formula, frame)
    design, matrix = _built(reading_real_units(formula, frame), frame)
    return replace(design, columns=tuple(name.replace(REAL, "") for name in design.columns)), matrix


def _built(formula: str, frame: pd.DataFrame) -> tuple[Design, Array]:
    if _is_arithmetic(formula) and all(frame[name].dtype.kind in "fiu" for name in variables(formula)):
        design = Design(formula, ("Intercept", *(term.text for term in terms(formula)[1:])))
        return design, _arithmetic_matrix(formula, frame)
    specification, matrix = _evaluate(formula, parse(formula), frame)
    return Design(formula, tuple(map(as_written, specification.column_names)), specification), matrix


def _is_arithmetic(formula: str) -> bool:
    """Whether each term is one column of plain arithmetic, for which formulaic would cost more than the fit."""
    texts = " ".join(term.text for term in terms(formula))
    return (
        not re.search("[:`<>=]", texts)
        and set(re.findall(r"(\w+)\(", texts)) <= set(_ELEMENTWISE)
        and all(
            name.isidentifier() and not keyword.iskeyword(name) and name not in _ELEMENTWISE
            for name in variables(formula)
        )
    )


def _arithmetic_matrix(formula: str, frame: pd.DataFrame) -> Array:
    names = _ELEMENTWISE | {name: frame[name].to_numpy(float) for name in variables(formula)}
    texts = [term.text for term in terms(formula)]
    matrix = np.empty((len(frame), len(texts)), order="F")
    try:
        with np.errstate(all="ignore"):
            for column, text in enumerate(texts):
                matrix[:, column] = eval(text, {"__builtins__": {}}, names)  # `terms` has checked every node
    except (TypeError, ValueError, ArithmeticError) as error:
        raise InputError(f"The formula '{formula}' cannot be evaluated: {error}") from None
    return _finite(formula, matrix, texts)


def _evaluate(formula: str, specification: Any, frame: pd.DataFrame) -> tuple[Any, Array]:
    try:
        with warnings.catch_warnings(action="ignore"), np.errstate(all="ignore"):
            result = specification.get_model_matrix(
                frame,
                context={name: _ELEMENTWISE[name] for name in ("sqrt", "abs")} | hidden_texts(as_code(formula)),
                output="pandas",
                na_action="ignore",
            )
    except Exception as error:
        cause = as_written(str(error).splitlines()[0])
        raise InputError(f"The formula '{formula}' cannot be evaluated: {cause}") from None
    matrix = result.to_numpy(dtype=float)  # column by column, as it was built: rows would cost a slow transpose
    return result.model_spec, _finite(formula, matrix, result.model_spec.column_names)


def _finite(formula: str, matrix: Array, names: Sequence[str]) -> Array:
    if not np.isfinite(matrix).all():
        column = as_written(names[int(np.argmin(np.isfinite(matrix).all(axis=0)))])
        raise InputError(
            f"In the formula '{formula}', '{column}' is missing or infinite in some rows. ".replace(REAL, "")
            + "A logarithm needs values above zero, so add to a covariate that has zeros, as in log(x + 1)."
        )
    return matrix
