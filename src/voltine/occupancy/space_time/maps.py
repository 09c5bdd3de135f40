"""Maps of occupancy in every year, and of its change between years, from a fitted space-time model."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from voltine.inference.arrays import Array
from voltine.inference.estimate import Z95
from voltine.occupancy.space_time.area import Area
from voltine.occupancy.space_time.cell_integrals import CellIntegrals
from voltine.occupancy.space_time.fit import FINER
from voltine.occupancy.space_time.logit_covariance import LogitCovariance
from voltine.occupancy.space_time.posterior import Posterior
from voltine.occupancy.space_time.unvisited import MeanPsi

WIDEST_INTERVAL = 0.5
"""An unvisited cell is undetermined if the 95% interval of its chance of being occupied is wider than this."""


@dataclass(frozen=True)
class PosteriorMaps:
    """`psi`, `se` and `undetermined` on (year, cell), and `change` with its two limits on (3, period, cell)."""

    psi: Array
    se: Array
    undetermined: Array
    change: Array


@dataclass(frozen=True, kw_only=True)
class _Chances:
    """Some cells' chances of being occupied, on (cell, year)."""

    mean: Array
    deviation: Array
    """The chance's deviation over the cell's effect."""
    slope: Array
    """The mean's slope in that year's log odds alone."""
    net_slope: Array
    """The mean's slope in every year's log odds together, which a visited cell's effect partly undoes."""

    def certain_where(self, recorded: Array) -> "_Chances":
        """Return the chances once the species is known to have been there, wherever `recorded` is true."""
        return _Chances(
            mean=np.where(recorded, 1, self.mean),
            deviation=np.where(recorded, 0, self.deviation),
            slope=np.where(recorded, 0, self.slope),
            net_slope=np.where(recorded, 0, self.net_slope),
        )


def draw_maps(
    area: Area, posterior: Posterior, periods: Sequence[tuple[int, int]], inside: Array | None
) -> PosteriorMaps:
    """Map a species' chance of occupying each cell in each year, given the cell's own history.

    It is 1 wherever the species was recorded that year, even if the fit did not have that visit.

    Args:
        area: The area that the species was fitted to.
        posterior: Its fit.
        periods: The first and last years of each change to map.
        inside: Whether each cell is in the species' range, if it has one. The other cells are unoccupied.

    Returns:
        The maps, in single precision.
    """
    psi = posterior.psi_over(area)
    beta = psi.scale.conditional(posterior.mode)
    sigma = float(psi.scale.sigma(posterior.mode))
    stretch = np.float32(psi.scale.stretch(posterior.mode))
    mean_psi = MeanPsi.of(sigma)
    first, last = np.searchsorted(area.years, np.array(periods).reshape(-1, 2).T)
    recorded = area.marks(posterior.recorded.cell, posterior.recorded.year)
    shape = len(area.years), len(area)
    maps = PosteriorMaps(
        psi=np.zeros(shape, np.float32),
        se=np.zeros(shape, np.float32),
        undetermined=np.zeros(shape, bool),
        change=np.zeros((3, len(periods), len(area)), np.float32),
    )

    def draw(region: int, cells: Array, *, visited: bool) -> None:
        columns = psi.cell_columns(cells)
        yearly = psi.yearly_columns(cells)
        logit = psi.logit(beta, region, columns, yearly)
        covariance = LogitCovariance(psi, posterior.covariance, region, columns, yearly)
        variance = covariance.variance()  # on the marginal scale
        if visited:
            chances = _given_history(posterior, cells, logit, psi.time, sigma)
        else:
            chances = _without_history(mean_psi, logit)
            undetermined = _too_wide(logit / stretch, variance) | area.remote[cells, None]
            maps.undetermined[:, cells] = (undetermined & ~recorded[cells]).T
        if recorded[cells].any():
            chances = chances.certain_where(recorded[cells])
        maps.psi[:, cells] = chances.mean.T
        maps.se[:, cells] = np.sqrt(chances.deviation**2 + (stretch * chances.net_slope) ** 2 * variance).T
        maps.change[:, :, cells] = _change(
            chances,
            first,
            last,
            before=stretch**2 * variance[:, first],
            after=stretch**2 * variance[:, last],
            between=stretch**2 * covariance.between(first, last),
        )

    unvisited = np.ones(len(area), bool) if inside is None else inside.copy()
    unvisited[posterior.cell_years.cells] = False
    for region, cells in area.pieces(posterior.cell_years.cells):
        draw(region, cells, visited=True)
    for region, cells in area.pieces(np.flatnonzero(unvisited)):
        draw(region, cells, visited=False)
    return maps


def _without_history(mean_psi: MeanPsi, logit: Array) -> _Chances:
    found = mean_psi(logit)
    return _Chances(mean=found.mean, deviation=found.deviation, slope=found.slope, net_slope=found.slope)


def _given_history(posterior: Posterior, cells: Array, logit: Array, time: Array, sigma: float) -> _Chances:
    searches = posterior.searches(cells)
    integrals = CellIntegrals.of(searches, logit, time, sigma, posterior.tau, replace(FINER, modes=4))
    # The first mode is the score of the cell's level, so it alone carries that score's covariance with anything.
    (mean, projection), slope = integrals.occupancy(n_modes=1)
    level_score = np.bincount(searches.cell, integrals.score[:, 1])
    return _Chances(
        mean=mean,
        deviation=np.sqrt(np.maximum(mean * (1 - mean) - slope, 0)),
        slope=slope,
        net_slope=slope + projection * level_score[:, None],
    )


def _too_wide(logit: Array, variance: Array) -> Array:
    """Return whether a chance's 95% interval is too wide, from its normal log odds. Their sign does not matter."""
    odds = np.exp(-np.minimum(np.abs(logit), 40))
    factor = np.exp(np.minimum(Z95 * np.sqrt(variance), 40))
    upper = odds * factor / (1 + odds * factor)
    lower = odds / (odds + factor)
    return upper - lower > WIDEST_INTERVAL


def _change(chances: _Chances, first: Array, last: Array, *, before: Array, after: Array, between: Array) -> Array:
    """Return the difference between two years and its delta-method limits, on (3, period, cell).

    `before` and `after` are the variances of the log odds in the two years, and `between` is their covariance.
    """
    difference = chances.mean[:, last] - chances.mean[:, first]
    undone = chances.slope - chances.net_slope
    contrast = np.minimum(undone[:, first], undone[:, last])  # a cell's effect cannot undo a difference between years
    early = chances.net_slope[:, first] + contrast
    late = chances.net_slope[:, last] + contrast
    reach = Z95 * np.sqrt(np.maximum(early**2 * before + late**2 * after - 2 * early * late * between, 0))
    return np.array([difference, difference - reach, difference + reach]).clip(-1, 1).transpose(0, 2, 1)
