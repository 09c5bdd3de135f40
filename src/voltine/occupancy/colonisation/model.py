"""The workflow's model over an area: its terms, gathered by how their columns vary.

Each of the predictors is its level in the year, plus some *parts*. A part is a sum of columns of the cells, times a
factor that may change with the year: one, the time, or a yearly covariate.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from voltine.inference.arrays import Array
from voltine.inference.smooths.columns import (
    ByCell,
    ByCellTimesTime,
    ByCellYear,
    ByYear,
    CellEffects,
    CellRows,
    Constant,
)
from voltine.inference.smooths.places import Places, centred_time
from voltine.inference.smooths.slots import CoefficientSlots, Designs, Placed, numbers_of
from voltine.inference.smooths.terms.base import Term, TermDesign, notes_on
from voltine.occupancy.colonisation.chain import COLONISATION, EXTINCTION, INITIAL, NAMES, as_chances
from voltine.occupancy.colonisation.terms import terms_of
from voltine.occupancy.space_time.area import Area


@dataclass(frozen=True, kw_only=True)
class Part:
    """Some columns of the cells with the `numbers` of their coefficients, and their factor."""

    predictor: int
    columns: list[Constant | ByCell | ByCellTimesTime]
    numbers: Array
    of_years: Array
    """The factor in each year."""
    covariate: Array | None = None
    """What else it is multiplied by, on (cell, year)."""

    def factors(self, cells: Array) -> Array:
        """Return the factor on (year, cell)."""
        if self.covariate is None:
            return np.broadcast_to(self.of_years[:, None], (len(self.of_years), len(cells)))
        return self.of_years[:, None] * self.covariate[cells].T


@dataclass(frozen=True)
class CellDesign:
    """Some cells' rows of each part."""

    columns: list[Array]
    """On (cell, column)."""
    factors: list[Array]
    """On (year, cell)."""


@dataclass(frozen=True, kw_only=True)
class Model:
    """The terms that an area supports, with the `slots` of their coefficients."""

    area: Area
    designs: Designs
    slots: CoefficientSlots
    year_numbers: Array
    year_columns: Array
    """The map from the coefficients with those numbers to the levels, on (predictor and year, coefficient)."""
    parts: list[Part]
    cell_effects: Placed[CellEffects]
    notes: tuple[str, ...]

    @classmethod
    def of(cls, areas: Mapping[str, Area], *, fields: bool) -> Self:
        """Build the model from the area with the covariates of each formula, by the name of its predictor."""
        area = areas["colonisation"]
        designs: dict[Term[Any], TermDesign] = {}
        lacks = {}
        for term in terms_of(fields=fields):
            covariates = areas.get(term.predictor, area).covariates
            places = Places(years=area.years, covariates=covariates, field=area.field_columns)
            lack = term.lack(places)
            if lack is None:
                designs[term] = term.design(places)
            else:
                lacks[term.name] = lack
        slots = CoefficientSlots.of(designs)
        n_years = len(area.years)
        year_columns = np.zeros((3 * n_years, len(slots)))
        parts = []
        for predictor, name in NAMES.items():
            own = {term: design for term, design in designs.items() if term.predictor == name}
            for placed in slots.of_kind(own, ByYear):
                year_columns[predictor * n_years : (predictor + 1) * n_years, placed.numbers] = placed.columns.values
            parts += _parts(predictor, own, slots, area.years)
        year_numbers = numbers_of(slots.of_kind(designs, ByYear))
        notes = [*notes_on(lacks), *(note for design in designs.values() for note in design.notes)]
        return cls(
            area=area,
            designs=designs,
            slots=slots,
            year_numbers=year_numbers,
            year_columns=year_columns[:, year_numbers],
            parts=parts,
            cell_effects=slots.of_kind(designs, CellEffects)[0],
            notes=tuple(dict.fromkeys(notes)),
        )

    def design_of(self, cells: Array) -> CellDesign:
        """Look up some cells' rows of each part."""
        rows = CellRows(cells)
        columns = [rows.side_by_side(part.columns) for part in self.parts]
        return CellDesign(columns, [part.factors(cells) for part in self.parts])

    def levels(self, theta: Array) -> Array:
        """Return the levels of the two rates and of detection, on (predictor, year)."""
        return (self.year_columns @ theta[self.year_numbers]).reshape(3, -1)

    def tau(self, theta: Array) -> Array:
        """Return the deviation of the cells' effects on detection, for coefficients on (…, coefficient)."""
        return self.cell_effects.columns.deviation(theta[..., self.cell_effects.numbers[0]])

    def sums(self, design: CellDesign, theta: Array) -> list[Array]:
        """Return each part's sum of columns on (…, cell), for coefficients on (…, coefficient)."""
        return [theta[..., part.numbers] @ own.T for part, own in zip(self.parts, design.columns, strict=True)]

    def logits(self, design: CellDesign, levels: Array, sums: list[Array]) -> tuple[Array, Array]:
        """Return the log odds of the first year's occupancy in each cell, and of the rates on (rate, year, cell)."""
        initial = np.zeros(len(sums[0]))
        rates = np.repeat(levels[[COLONISATION, EXTINCTION], :, None], len(initial), axis=2)
        for part, factors, summed in zip(self.parts, design.factors, sums, strict=True):
            if part.predictor == INITIAL:
                initial += factors[0] * summed
            else:
                rates[part.predictor] += factors * summed
        return initial, rates

    def chances(self, design: CellDesign, levels: Array, sums: list[Array]) -> tuple[Array, Array]:
        """Return what `logits` does, as chances."""
        initial, rates = self.logits(design, levels, sums)
        for values in (initial, rates.reshape(-1)):
            as_chances(values.copy(), values)
        return initial, rates

    def constant_at(self, logits: Mapping[int, float]) -> Array:
        """Return the coefficients under which the first year's occupancy and the rates have these log odds."""
        by_name = {NAMES[predictor]: logit for predictor, logit in logits.items()}
        theta = np.zeros(len(self.slots))
        for term, design in self.designs.items():
            if design.has_intercept:
                theta[self.slots[term.name].start] = by_name[term.predictor]
        return theta


def _parts(predictor: int, designs: Designs, slots: CoefficientSlots, years: Array) -> list[Part]:
    """Gather one predictor's columns of the cells into parts."""
    applies = (years == years[0] if predictor == INITIAL else years < years[-1]).astype(float)
    lasting: list[Placed[Any]] = slots.of_kind(designs, (Constant, ByCell))
    parts = []
    for placed, of_years in ((lasting, applies), (slots.of_kind(designs, ByCellTimesTime), centred_time(years))):
        if placed:
            columns = [one.columns for one in placed]
            parts.append(Part(predictor=predictor, columns=columns, numbers=numbers_of(placed), of_years=of_years))
    for yearly in slots.of_kind(designs, ByCellYear):
        for column in range(yearly.columns.width):
            part = Part(
                predictor=predictor,
                columns=[Constant()],
                numbers=yearly.numbers[column : column + 1],
                of_years=applies,
                covariate=yearly.columns.values[:, :, column],
            )
            parts.append(part)
    return parts
