"""The columns of a formula for detection, where what the visits carry may have gaps, few values or none."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Self

import numpy as np
import pandas as pd

from voltine.inference.arrays import Array
from voltine.inference.formulas.design import Columns, Design, build_design
from voltine.inference.formulas.matching import listed_values, require_kinds, spelt, unmatched
from voltine.inference.formulas.scaling import Scaling
from voltine.inference.formulas.syntax import FormulaTerm, quantities
from voltine.occupancy.feasible_formula import FeasibleFormula

FEWEST_GAPS = 10
"""Visits without a value have their own detection if this many went to cells where the species was found."""


@dataclass(frozen=True, kw_only=True)
class DetectionDesign:
    """A formula for detection, with all that it learnt from the visits of one fit."""

    design: Design
    filling: Scaling = field(default_factory=Scaling)
    """The value that fills the gaps of each carried column."""
    with_own_gaps: tuple[str, ...] = ()
    """The carried columns whose gaps have a coefficient."""
    known: dict[str, Array] = field(default_factory=dict)
    """The only values at which detection is known, for each carried column that has such a list."""
    bounds: dict[str, tuple[float, float]] = field(default_factory=dict)
    """The range of each column that a spline reads."""
    notes: tuple[str, ...] = ()

    @classmethod
    def learn(
        cls, formula: str, visits: pd.DataFrame, carried: list[str], is_occupied: Array, n_alike: Array | int = 1
    ) -> tuple[Self, Columns]:
        """Lay a formula over the visits of a fit.

        Args:
            formula: The formula for logit p.
            visits: What it reads, with a row for each visit.
            carried: Those of its columns that came with the records, and so may have gaps.
            is_occupied: Whether each visit went to a cell where the species was found that year.
            n_alike: How many visits each row stands for.

        Returns:
            The design, and its columns on these visits.
        """
        require_kinds(formula, visits)
        visits = visits.assign(**{name: levels_in_use(visits[name]) for name in carried})
        feasible = FeasibleFormula.of(formula, visits[carried])
        filled_in = [name for name in carried if name not in feasible.empty]
        filling = Scaling.of({name: visits[name] for name in filled_in}, quantities(formula), standardise=False)
        design, matrix = build_design(feasible.formula, _filled(visits, filling))

        gaps = {name: np.repeat(visits[name].isna().to_numpy(), n_alike) for name in filled_in}
        is_occupied = np.repeat(is_occupied, n_alike)
        with_own_gaps = tuple(name for name in filled_in if (gaps[name] & is_occupied).sum() >= FEWEST_GAPS)

        factors = [name for name in filled_in if _is_factor(name, visits[name], feasible.kept)]
        with_known_values = [*factors, *feasible.unread, *feasible.coarse]

        notes = feasible.notes(visits)
        notes += [_baseline_note(name, visits[name]) for name in factors if name not in feasible.constant]
        notes += [_gap_note(name, gaps[name], name in with_own_gaps) for name in filled_in if gaps[name].any()]
        notes += unmatched([formula], visits)

        learnt = cls(
            design=design,
            filling=filling,
            with_own_gaps=with_own_gaps,
            known={name: np.asarray(visits[name].dropna().unique()) for name in with_known_values},
            bounds={name: (visits[name].min(), visits[name].max()) for name in feasible.in_splines},
            notes=tuple(notes),
        )
        return learnt, learnt._beside_gaps(matrix, visits)

    def columns(self, visits: pd.DataFrame) -> Columns:
        """Return the columns for other visits. A value that is not `known` counts as typical."""
        usable = {name: visits[name].clip(*bounds) for name, bounds in self.bounds.items()}
        for name, values in self.known.items():
            plain = pd.Series(np.asarray(visits[name]), index=visits.index)
            usable[name] = plain.where(plain.isin(values), self.filling.typical[name])
        matrix = self.design.matrix(_filled(visits.assign(**usable), self.filling))
        return self._beside_gaps(matrix, visits)

    def has_new_value(self, visits: pd.DataFrame) -> Array:
        """Return whether each of some other visits has a value at which detection is not `known`."""
        is_new = np.zeros(len(visits), dtype=bool)
        for name, values in self.known.items():
            is_new |= (visits[name].notna() & ~visits[name].isin(values)).to_numpy()
        return is_new

    def gap_notes(self, visits: pd.DataFrame) -> list[str]:
        """Say how the gaps of some other visits are treated."""
        gaps = {name: visits[name].isna().to_numpy() for name in self.filling.typical}
        return [_gap_note(name, gaps[name], name in self.with_own_gaps) for name in gaps if gaps[name].any()]

    def _beside_gaps(self, matrix: Array, visits: pd.DataFrame) -> Columns:
        names = (*self.design.columns, *(f"missing({name})" for name in self.with_own_gaps))
        if self.with_own_gaps:
            matrix = np.column_stack([matrix, visits[list(self.with_own_gaps)].isna().to_numpy(float)])
        return Columns(names, matrix)


def levels_in_use(column: pd.Series) -> pd.Series:
    """Return labels with just the categories that occur, in sorted order. Numbers stay as they are."""
    if column.dtype.kind != "O":
        return column
    labels = column.astype("category").cat.remove_unused_categories()
    return labels.cat.reorder_categories(sorted(labels.cat.categories))


def notes_on_years(visits: Mapping[int, pd.DataFrame], carried: list[str]) -> list[str]:
    """Name the years of a pooled fit that lack a column, and the labels that only one year has."""
    notes = []
    for name in carried:
        columns = {year: frame[name].dropna() for year, frame in visits.items()}
        lacking = [str(year) for year, column in columns.items() if column.empty]
        if 0 < len(lacking) < len(columns):
            notes.append(f"no visit has {name} in {', '.join(lacking)}")
        labels = {year: set(column.unique()) for year, column in columns.items() if column.dtype.kind == "O"}
        for year, own in labels.items():
            elsewhere = set().union(*(found for other, found in labels.items() if other != year))
            if elsewhere and own - elsewhere:
                notes.append(f"only {year} has {name} {listed_values(pd.Series(list(own - elsewhere)))}")
    return notes


def _is_factor(name: str, column: pd.Series, kept: list[FormulaTerm]) -> bool:
    """Return whether some term gives each of a column's values its own effect."""
    if column.dtype.kind == "O":
        return any(name in term.variables - term.only_matched for term in kept)
    return any(name in term.labels for term in kept)


def _filled(visits: pd.DataFrame, filling: Scaling) -> pd.DataFrame:
    return visits.assign(**dict(filling.apply(visits).items())) if filling.typical else visits


def _baseline_note(name: str, column: pd.Series) -> str:
    return f"the baseline of {name} is {spelt(min(column.dropna().unique()))}"


def _gap_note(name: str, gaps: Array, has_own: bool) -> str:
    treatment = "have their own detection" if has_own else "take its typical value"
    return f"{name} is missing in {gaps.sum()} of {len(gaps)} visits, which {treatment}"
