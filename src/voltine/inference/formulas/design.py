"""Design matrices from checked formulas."""

import warnings
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from voltine.errors import InputError
from voltine.inference.arrays import Array
from voltine.inference.formulas.arithmetic import ELEMENTWISE, Arithmetic, arithmetic, finite
from voltine.inference.formulas.matching import require_kinds
from voltine.inference.formulas.quoting import as_code, as_written, hidden_texts, outside_text
from voltine.inference.formulas.syntax import parse, require
from voltine.inference.formulas.units import REAL, reading_real_units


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
        if self.specification is None and (plain := arithmetic(self.formula)):
            return _plain_matrix(plain, frame)
        return _evaluate(self.formula, self.specification, frame)[1]


def build_design(formula: str, frame: pd.DataFrame) -> tuple[Design, Array]:
    """The design of `formula` on `frame`, and its matrix. The first column is the intercept."""
    require(formula, frame.columns)
    require_kinds(formula, frame)
    design, matrix = _built(reading_real_units(formula, frame), frame)
    return replace(design, columns=tuple(outside_text(name, REAL, "") for name in design.columns)), matrix


def _built(formula: str, frame: pd.DataFrame) -> tuple[Design, Array]:
    plain = arithmetic(formula)
    if plain and all(frame[name].dtype.kind in "fiu" for name in plain.covariates):
        return Design(formula, plain.names), _plain_matrix(plain, frame)
    specification, matrix = _evaluate(formula, parse(formula), frame)
    return Design(formula, tuple(map(as_written, specification.column_names)), specification), matrix


def _plain_matrix(plain: Arithmetic, frame: pd.DataFrame) -> Array:
    return plain.matrix({name: frame[name].to_numpy(float) for name in plain.covariates}, len(frame))


def _evaluate(formula: str, specification: Any, frame: pd.DataFrame) -> tuple[Any, Array]:
    try:
        with warnings.catch_warnings(action="ignore"), np.errstate(all="ignore"):
            result = specification.get_model_matrix(
                frame,
                context={name: ELEMENTWISE[name] for name in ("sqrt", "abs")} | hidden_texts(as_code(formula)),
                output="pandas",
                na_action="ignore",
            )
    except Exception as error:
        cause = as_written(str(error).splitlines()[0])
        raise InputError(f"The formula '{formula}' cannot be evaluated: {cause}") from None
    matrix = result.to_numpy(dtype=float)  # column by column, as it was built: rows would cost a slow transpose
    return result.model_spec, finite(formula, matrix, result.model_spec.column_names)
