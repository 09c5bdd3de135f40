"""Prepare covariates for formulas: fill gaps and standardise, by values fixed when the model is fitted."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np
import pandas as pd

from voltine.inference.formulas.syntax import quantities, require, variables
from voltine.inference.formulas.units import REAL, in_real_units


@dataclass(frozen=True)
class Scaling:
    """Each covariate's typical value (its mean, or its commonest level) and, if standardised, its deviation."""

    typical: dict[str, Any] = field(default_factory=dict)
    deviation: dict[str, float] = field(default_factory=dict)
    notes: tuple[str, ...] = ()
    real: tuple[str, ...] = ()
    """The standardised covariates that are given in their own units too."""

    @classmethod
    def learn(cls, frame: pd.DataFrame, formulas: Sequence[str], *, standardise: bool) -> Self:
        """Measure the covariates that `formulas` read. Text, and numbers inside `C()`, are labels."""
        for formula in formulas:
            require(formula, frame.columns)
        scaling = cls.of(
            {name: frame[name] for name in variables(*formulas)}, quantities(*formulas), standardise=standardise
        )
        return replace(scaling, real=tuple(sorted(in_real_units(*formulas) & scaling.deviation.keys())))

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
            column = frame[name]
            column = column.fillna(typical) if pd.isna(column.array).any() else column
            columns[name] = (column - typical) / self.deviation[name] if name in self.deviation else column
            columns |= {REAL + name: column} if name in self.real else {}
        return pd.DataFrame(columns, index=frame.index, copy=False)
