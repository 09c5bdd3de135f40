"""The occupancy index, a mean of ψ over cells, and maps of ψ with their delta-method errors."""

from dataclasses import dataclass
from functools import cached_property, partial
from itertools import pairwise
from typing import Self

import numpy as np

from voltine.inference.arrays import Array, run_starts
from voltine.inference.estimate import Z95, delta_se
from voltine.inference.formulas.predictor import linear_predictor
from voltine.occupancy.index_expansion import psi_sums_near
from voltine.occupancy.index_kernel import psi_sums
from voltine.scheme.regions import Regions


def predict(matrix: Array, coefficients: Array, covariance: Array) -> tuple[Array, Array, Array]:
    """ψ, its standard error and whether it is undetermined, in each row and in the precision of `matrix`.

    Where a trend is carried far beyond the records, ψ can be near 0 or 1 and so have a tiny standard error,
    although its 95% interval on the logit scale runs from below 0.1 to above 0.9. That is `undetermined`.
    """
    logit, logit_se = linear_predictor(matrix, coefficients, covariance)
    odds_against = np.exp(np.clip(-logit, -80, 80))
    psi = 1 / (1 + odds_against)
    return psi, psi * (psi * odds_against) * logit_se, Z95 * logit_se - np.abs(logit) > np.log(9)


@dataclass(frozen=True, kw_only=True)
class IndexRule:
    """Which cells an index averages, and how. See the config's `occupancy.index`."""

    national: str = "kept"
    regional: str = "all"
    inverse_variance: bool = False


@dataclass(frozen=True)
class IndexCells:
    """The cells behind each index, in runs that belong to the same indices, so that each ψ is computed once."""

    cells: Array
    starts: Array
    membership: Array
    """On (run, index). The national index is the first."""
    geometric: int = 0
    """If the national index is instead the geometric mean of the regional ones: of how many of the first."""

    @classmethod
    def of(cls, national: Array, regional: Array, regions: Regions, *, geometric: bool = False) -> Self:
        """From whether each cell is in the national index, and whether it is in its regions'."""
        in_regions = regional & regions.covered
        code = 2 * np.where(in_regions, regions.zone + 1, 0) + national
        cells = np.flatnonzero(code)
        cells = cells[np.argsort(code[cells], kind="stable")]
        codes = np.arange(2 * len(regions.membership) + 2)
        membership = np.column_stack([codes % 2, np.pad(regions.membership, ((1, 0), (0, 0)))[codes // 2]])
        n_geometric = len(regions.first.names) * geometric
        return cls(cells, run_starts(code[cells], len(codes)), membership.astype(float), n_geometric)


@dataclass(frozen=True)
class IndexDesign:
    """The design's rows at the index cells."""

    layout: IndexCells
    single: Array

    @cached_property
    def _equal(self) -> Array:
        return np.ones(len(self.single), dtype=np.float32)

    def _run_sums(self, values: Array) -> Array:
        starts = self.layout.starts
        return np.array([values[first:last].sum(dtype=float) for first, last in pairwise(starts)])

    def _means(self, sums: Array, weights: Array) -> Array:
        membership = self.layout.membership
        total = self._run_sums(weights) @ membership
        return sums @ membership / np.where(total > 0, total, np.nan)

    def _with_national(self, means: Array) -> Array:
        if self.layout.geometric:
            first = slice(1, 1 + self.layout.geometric)
            regional = means[..., first][..., np.diff(self.layout.starts) @ self.layout.membership[:, first] > 0]
            means[..., 0] = np.exp(np.log(regional).mean(axis=-1))
        return means

    def estimate(self, coefficients: Array, covariance: Array, *, weighted: bool) -> tuple[Array, Array, Array | None]:
        """Each index, its delta-method error, and the inverse-variance weights if those were asked for."""
        weights = None
        if weighted:
            se = predict(self.single, coefficients, covariance)[1]
            weights = (np.float32(1e-4) / np.maximum(se, np.float32(1e-4))) ** 2
        each = self._equal if weights is None else weights
        psi = 1 / (1 + np.exp(np.clip(self.single @ -coefficients.astype(np.float32), -80, 80)))
        slope, starts = each * psi * (1 - psi), self.layout.starts
        by_run = np.array([slope[first:last] @ self.single[first:last] for first, last in pairwise(starts)])
        means, gradient = self._means(self._run_sums(each * psi), each), self._means(by_run.T.astype(float), each).T
        means = self._with_national(means)
        if self.layout.geometric:
            gradient[0] = means[0] * np.nanmean((gradient / means[:, None])[1 : 1 + self.layout.geometric], axis=0)
        return means, delta_se(gradient, covariance), weights

    def replicates(self, draws: Array, weights: Array | None, around: Array | None, block: slice) -> Array:
        """Each index under a block of coefficient vectors. `around` is their mean, if they are normal draws."""
        each = self._equal if weights is None else weights
        sum_up = psi_sums if around is None else partial(psi_sums_near, estimate=around)
        return self._with_national(self._means(sum_up(self.single, each, self.layout.starts, draws[block]), each))
