"""How each source's detection differs from that of the largest one."""

from collections.abc import Collection
from dataclasses import dataclass

import numpy as np
import pandas as pd

from voltine.inference.arrays import Array
from voltine.inference.formulas.syntax import variables
from voltine.inference.smooths.columns import ByVisit
from voltine.inference.smooths.penalties import Penalty
from voltine.inference.smooths.terms.base import Parameter, TermDesign
from voltine.occupancy.rows import SOURCE
from voltine.occupancy.space_time.spec import COMPLETE, SOURCE_LABEL
from voltine.occupancy.space_time.terms.base import NO_COLUMNS, DetectionData, DetectionTerm
from voltine.occupancy.space_time.terms.detection_formula import FormulaColumns, under_common_formula

MOST_SOURCES = 20
"""Sources after this many, in order of their visits, share one level."""

_OTHERS = "other sources"
_MOST_WITH_SLOPES = 4
_SHARE_FOR_SLOPES = 0.05


@dataclass(frozen=True, kw_only=True)
class Sources(DetectionTerm):
    """A level for each source, and for the larger ones their own slopes, which are shrunk to the formula's.

    The complete lists of a source that also has casual records count as a source of their own. The term leaves alone
    the sources that have their own formula, and has no columns if the common formula reads `source` itself.
    """

    name: str = "sources"

    def reads(self, formula: str, available: Collection[str]) -> Collection[str]:
        return [SOURCE_LABEL, COMPLETE]

    def design(self, data: DetectionData) -> TermDesign:
        if SOURCE in variables(data.formula):
            return NO_COLUMNS
        common = under_common_formula(data)
        label = _labels(data.visits)[common]
        n_visits = pd.Series(data.n_visits[common]).groupby(label).sum().sort_values(ascending=False, kind="stable")
        if len(n_visits) < 2:
            return NO_COLUMNS
        members = _members(label, n_visits.index)
        levels = np.column_stack(list(members.values())).astype(float)

        formula_columns = FormulaColumns.of(data.formula, data, common).working[:, 1:]
        slopes = [_centred_within(formula_columns, members[name]) for name in _with_slopes(n_visits)]
        n_slopes = sum(block.shape[1] for block in slopes)
        columns = np.zeros((len(common), len(members) + n_slopes))
        columns[common] = np.hstack([levels, *slopes])

        def against_largest(coefficients: Array) -> list[Parameter]:
            titles = [f"p:source[{name} against {n_visits.index[0]}]" for name in members]
            return [Parameter(title, values) for title, values in zip(titles, coefficients.T, strict=False)]

        n_pooled = len(n_visits) - MOST_SOURCES
        return TermDesign(
            columns=[ByVisit(columns)],
            priors=[
                Penalty(self.name, len(members), scale=2.0, estimated=False),
                Penalty("source_slopes", n_slopes, scale=0.3),
            ],
            report=against_largest,
            notes=[f"the {n_pooled} smallest sources share one detection"] if n_pooled > 1 else [],
        )


def _members(label: Array, by_size: pd.Index) -> dict[str, Array]:
    """Return which rows are at each level, for the sources after the largest."""
    members = {name: label == name for name in by_size[1:MOST_SOURCES]}
    if len(by_size) > MOST_SOURCES:
        members[_OTHERS] = np.isin(label, by_size[MOST_SOURCES:])
    return members


def _with_slopes(n_visits: pd.Series) -> list[str]:
    """Return the names of the sources that get their own slopes, from all the sources' visits in falling order."""
    candidates = n_visits.iloc[1 : 1 + _MOST_WITH_SLOPES]
    return candidates.index[candidates >= _SHARE_FOR_SLOPES * n_visits.sum()].tolist()


def _labels(visits: pd.DataFrame) -> Array:
    """Return the name of each kind of visit's source, with the complete lists set apart where a source has both."""
    source = visits[SOURCE_LABEL].astype(str) if SOURCE_LABEL in visits else pd.Series("records", visits.index)
    if COMPLETE in visits:
        complete = visits[COMPLETE]
        has_both = complete.groupby(source).transform("nunique") > 1
        source = source.mask(complete & has_both, source + ", complete lists")
    return source.to_numpy(object)


def _centred_within(columns: Array, is_member: Array) -> Array:
    """Return the columns less their means on a source's rows, and zero on the other rows."""
    return (columns - columns[is_member].mean(axis=0)) * is_member[:, None]
