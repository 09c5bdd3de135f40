"""The model with four formulas: its coefficients, and its likelihood as a function of them."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Self

import numpy as np

from voltine.inference.arrays import Array, blocks, run_starts
from voltine.inference.formulas.aliasing import Basis
from voltine.inference.formulas.syntax import variables
from voltine.occupancy.colonisation.chain import COLONISATION, DETECTION, EXTINCTION, INITIAL, NAMES, OCCUPIED
from voltine.occupancy.colonisation.formula_columns import FormulaColumns, with_intercept
from voltine.occupancy.colonisation.formula_kernel import add_piece
from voltine.occupancy.colonisation.site_years import SiteYears

_PIECE = 512
_OF_A_YEAR = re.compile(r"C\(year\)\[T\.\d+\]")


@dataclass(frozen=True, kw_only=True)
class FormulaPredictor:
    """One formula over its rows. Its columns are split into those known to follow only the year, and the others."""

    columns: FormulaColumns
    basis: Basis
    has_intercept: bool
    """Whether the user kept the intercept. It is fitted with one either way."""
    is_yearly: Array
    """Whether each column is of the first kind."""
    by_year: Array
    """Those columns, on (year, column)."""
    others: Array
    """The others, on (column, row)."""
    year: Array
    """Each row's place among the years."""

    @classmethod
    def of(cls, predictor: int, given: str, data: SiteYears) -> Self:
        """Lay a formula over the visits, the sites in their first year, or the sites in every year but the last."""
        formula = with_intercept(given)
        data.require(formula)
        read = variables(formula)
        n_steps = len(data.years) - 1
        if predictor == DETECTION:
            year = data.year
            covariates = data.of_visits(formula)
        elif predictor == INITIAL:
            year = np.zeros(len(data.names), np.int64)
            covariates = data.of_sites(read, 1)
        elif set(read) <= {"year"}:
            year = np.arange(n_steps)
            covariates = {"year": data.years[:-1]}
        else:
            year = np.repeat(np.arange(n_steps), len(data.names))
            covariates = data.of_sites(read, n_steps)
        columns, values = FormulaColumns.learn(formula, covariates, len(year))
        example = np.zeros(len(data.years), np.int64)
        example[year] = np.arange(len(year))
        is_yearly = np.array([name == "Intercept" or bool(_OF_A_YEAR.fullmatch(name)) for name in columns.names])
        is_yearly |= set(read) <= {"year"}
        is_yearly &= predictor != INITIAL
        return cls(
            columns=columns,
            basis=Basis.of(values.T),
            has_intercept=formula == given,
            is_yearly=is_yearly,
            by_year=values[:, example][is_yearly].T,
            others=values[~is_yearly],
            year=year,
        )

    @property
    def transform(self) -> Array:
        """The map from its working coefficients to those of all its columns."""
        return self.basis.to_all(len(self.columns.names))


@dataclass(frozen=True, kw_only=True)
class _Piece:
    """Some sites, as `add_piece` takes them."""

    site_columns: Array
    unseen: Array
    year_starts: Array
    site_year: Array
    visit_columns: Array
    detected: Array


class FormulaModel:
    """The likelihood in working coefficients, whose columns are orthonormal. The rates' year effects come last."""

    def __init__(self, data: SiteYears, formulas: Mapping[int, str], *, year_effects: bool) -> None:
        self.data = data
        self.predictors = {number: FormulaPredictor.of(number, formulas[number], data) for number in NAMES}
        self.slots: dict[int, slice] = {}
        """Where each formula's coefficients are."""
        first = 0
        for number, predictor in self.predictors.items():
            self.slots[number] = slice(first, first + len(predictor.basis.kept))
            first = self.slots[number].stop
        self.n_fixed = first
        n_steps = len(data.years) - 1
        self.year_slots = {
            rate: slice(first + rate * n_steps, first + (rate + 1) * n_steps)
            for rate in ((COLONISATION, EXTINCTION) if year_effects else ())
        }
        self.size = first + n_steps * len(self.year_slots)
        self._of_slopes = np.repeat(list(NAMES), [len(one.others) for one in self.predictors.values()])
        self._to_kernel = self._map_to_kernel()
        self._lower = np.tri(len(self._to_kernel), dtype=bool)
        self._pieces = [self._piece(sites) for sites in blocks(len(data.names), _PIECE)]

    def _map_to_kernel(self) -> Array:
        """Return the map from the working coefficients to the years' levels and the other columns' slopes."""
        n_years = len(self.data.years)
        mapping = np.zeros((3 * n_years + len(self._of_slopes), self.size))
        for number, predictor in self.predictors.items():
            transform = predictor.transform
            slopes = 3 * n_years + np.flatnonzero(self._of_slopes == number)
            mapping[slopes, self.slots[number]] = transform[~predictor.is_yearly]
            if number != INITIAL:
                levels = slice(number * n_years, (number + 1) * n_years)
                mapping[levels, self.slots[number]] = predictor.by_year @ transform[predictor.is_yearly]
        for rate, slots in self.year_slots.items():
            mapping[rate * n_years : (rate + 1) * n_years - 1, slots] = np.eye(n_years - 1)
        return mapping

    def _piece(self, sites: slice) -> _Piece:
        data = self.data
        shape = len(data.years), sites.stop - sites.start
        site_columns = np.zeros((np.count_nonzero(self._of_slopes != DETECTION), *shape))
        columns = (column for number in NAMES if number != DETECTION for column in self.predictors[number].others)
        for laid_out, column in zip(site_columns, columns, strict=True):
            by_year = column.reshape(-1, len(data.names))
            laid_out[: len(by_year)] = by_year[:, sites]
        visits = np.flatnonzero((data.site >= sites.start) & (data.site < sites.stop))
        visits = visits[np.argsort(data.year[visits].astype(np.int16), kind="stable")]
        year = data.year[visits]
        site_year = year * shape[1] + data.site[visits] - sites.start
        detected = data.detected[visits]
        unseen = np.ones(shape)
        unseen.ravel()[site_year[detected > 0]] = 0
        return _Piece(
            site_columns=site_columns,
            unseen=unseen,
            year_starts=run_starts(year, shape[0]),
            site_year=site_year,
            visit_columns=self.predictors[DETECTION].others.take(visits, axis=1),
            detected=detected,
        )

    def _run(self, theta: Array, gradient: Array, information: Array) -> Iterator[tuple[float, Array, Array]]:
        """Yield each piece's log-likelihood, rates and smoothed occupancy, as its derivatives are added."""
        coefficients = self._to_kernel @ theta
        for piece in self._pieces:
            rates = np.empty((2, *piece.unseen.shape))
            posterior = np.empty((3, *piece.unseen.shape))
            value = add_piece(
                coefficients,
                self._of_slopes,
                piece.site_columns,
                piece.unseen,
                piece.year_starts,
                piece.site_year,
                piece.visit_columns,
                piece.detected,
                rates,
                posterior,
                gradient,
                information,
            )
            yield value, rates, posterior[OCCUPIED]

    def __call__(self, theta: Array) -> tuple[float, Array, Array]:
        """Return the log-likelihood, its gradient and its information."""
        gradient = np.zeros(len(self._to_kernel))
        lower = np.zeros(self._lower.shape)
        value = sum(of_piece for of_piece, _, _ in self._run(theta, gradient, lower))
        information = np.where(self._lower, lower, lower.T)
        return value, gradient @ self._to_kernel, self._to_kernel.T @ information @ self._to_kernel

    def states(self, theta: Array) -> tuple[Array, Array]:
        """Return the rates on (rate, year, site), and each site's occupancy given its visits on (year, site)."""
        _, rates, occupied = zip(*self._run(theta, np.zeros(0), np.zeros((0, 0))), strict=True)
        return np.concatenate(rates, axis=-1), np.concatenate(occupied, axis=-1)

    def constant_at(self, logits: Mapping[int, float]) -> Array:
        """Return the coefficients under which each predictor has these log odds everywhere."""
        theta = np.zeros(self.size)
        for number, logit in logits.items():
            theta[self.slots[number].start] = logit
        return theta
