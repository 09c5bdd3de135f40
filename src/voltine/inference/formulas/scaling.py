"""Prepare covariates for formulas: fill gaps and standardise, by values fixed when the model is fitted."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np
import pandas as pd

from voltine.inference.formulas.matching import require_kinds, unmatched
from voltine.inference.formulas.syntax import matches, quantities, require, variables
from voltine.inference.formulas.units import REAL, in_real_units

_NO_LABEL = "(missing)"
"""Fills a column of text that has no values at all."""


@dataclass(frozen=True)
class Scaling:
    """Each covariate's typical value (its mean, or its commonest level) and, if standardised, its deviation."""

    typical: dict[str, Any] = field(default_factory=dict)
    deviation: dict[str, float] = field(default_factory=dict)
    """What divides each column of quantities that `apply` gives. It is 1 for a copy in its own units."""
    notes: tuple[str, ...] = ()
    real: tuple[str, ...] = ()
    """The standardised covariates that are given in their own units too."""

    @classmethod
    def learn(cls, frame: pd.DataFrame, formulas: Sequence[str], *, standardise: bool) -> Self:
        """Measure the covariates that `formulas` read. Those that no term takes as a quantity are labels."""
        for formula in formulas:
            require(formula, frame.columns)
            require_kinds(formula, frame)
        scaling = cls.of(
            {name: frame[name] for name in variables(*formulas)}, quantities(*formulas), standardise=standardise
        )
        real = tuple(sorted(in_real_units(*formulas) & scaling.deviation.keys()))
        seeking_text = {match.name for match in matches(*formulas) if isinstance(match.value, str)}
        return replace(
            scaling,
            typical=scaling.typical | {name: _NO_LABEL for name in seeking_text if frame[name].isna().all()},
            deviation=scaling.deviation | {REAL + name: 1.0 for name in real},
            notes=(*scaling.notes, *unmatched(formulas, frame)),
            real=real,
        )

    @classmethod
    def of(cls, columns: Mapping[str, pd.Series], numeric: set[str], *, standardise: bool) -> Self:
        """Measure these columns. Those that are not named `numeric` are labels."""
        typical, deviation, notes = {}, {}, []
        for name, column in columns.items():
            gaps = int(np.count_nonzero(pd.isna(np.asarray(column))))
            if gaps == len(column):
                typical[name] = 0.0
            elif name in numeric and pd.api.types.is_numeric_dtype(column):
                typical[name] = float(
                    (column.dropna().to_numpy(float) if gaps else np.asarray(column)).mean(dtype=float)
                )
                if standardise:
                    deviation[name] = float(column.std()) if column.max() > column.min() else 1.0
            else:
                typical[name] = column.mode().sort_values().iloc[0]
            if gaps:
                notes.append(f"{name} is missing in {gaps} of {len(column)} rows, which take its typical value")
        return cls(typical, deviation, tuple(notes))

    def apply(self, frame: pd.DataFrame) -> pd.DataFrame:
        """The covariates of `frame`, ready for a design."""
        columns = {}
        for name, typical in self.typical.items():
            if name not in frame:
                require(f"~ `{name}`", frame.columns)
            column = _filled(frame[name], typical)
            columns[name] = (column - typical) / self.deviation[name] if name in self.deviation else column
            columns |= {REAL + name: column} if name in self.real else {}
        return pd.DataFrame(columns, index=frame.index, copy=False)


def _filled(column: pd.Series, typical: Any) -> pd.Series:
    """Return a column with `typical` in its gaps, even if that is not yet one of its categories."""
    gaps = pd.isna(column.array)
    if not gaps.any():
        return column
    if isinstance(column.dtype, pd.CategoricalDtype) and typical in column.cat.categories:
        return column.fillna(typical)
    if gaps.all():
        return pd.Series(typical, index=column.index)
    if isinstance(column.dtype, pd.CategoricalDtype):
        column = column.cat.add_categories([typical])
    return column.fillna(typical)
