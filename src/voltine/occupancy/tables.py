"""The tables that both occupancy models fill."""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import Self

import numpy as np
import pandas as pd

from voltine.inference.arrays import Array, quantiles, spread
from voltine.inference.estimate import Z95
from voltine.scheme.regions import Regions


@dataclass(frozen=True, kw_only=True)
class FitRow:
    """A row of `occupancy_fits.csv`, less the species. What does not apply to a fit is NaN or None."""

    year: int
    status: str
    loglik: float = np.nan
    aic: float = np.nan
    n_sites: int
    n_visits: int
    n_detections: int
    n_sites_detected: int
    n_parameters: float = np.nan
    auc: float = np.nan
    auc_detection: float = np.nan
    morans_i: float = np.nan
    morans_p: float = np.nan
    psi: str | None = None
    detection: str | None = None
    """`psi` and `detection` are the formulas."""
    reason: str
    model: str
    quadrature_error: float = np.nan
    link: str | None = None
    """The space-time model's link of detection."""
    n_lone_lists: float = np.nan
    """How many of the visits the space-time model left out, as lists of the species alone."""


@dataclass(frozen=True, kw_only=True)
class CandidateRow:
    """A row of `occupancy_models.csv`, less the species."""

    year: int
    psi: str
    detection: str
    status: str
    loglik: float
    aic: float
    n_parameters: int
    delta: float
    """Its AIC less that of the chosen candidate."""
    chosen: bool


INDEX = [
    *("region", "year", "index", "se", "lower", "upper", "status"),
    *("bootstrap_se", "n_replicates", "n_sites", "model", "reason"),
]
FITS = [field.name for field in fields(FitRow)]
MODELS = [field.name for field in fields(CandidateRow)]
PARAMETERS = ["year", "parameter", "estimate", "se"]
ROC = ["year", "false_positive_rate", "true_positive_rate"]

WITH_INDEX = ("ok", "penalised", "borrowed_detection")
"""The statuses of fits that give maps and indices."""


@dataclass(frozen=True)
class RegionCoverage:
    """How much each index rests on its own recording. The national index is the first."""

    n_sites: Array
    """The cells visited, on (index, year)."""
    too_few: Array
    """Whether a region has fewer than `min_cells` visited cells, over all the years up to its horizon."""
    outside_range: Array
    min_cells: int

    @classmethod
    def of(
        cls,
        visited: Sequence[Array],
        regions: Regions,
        *,
        inside: Array | None,
        min_cells: int,
        last_known: Array | None = None,
    ) -> Self:
        """`visited` has each year's cells. `last_known` is the place of the last year that each year may know of."""

        def by_index(cells: Array) -> Array:
            return np.append(len(cells), regions.counts(cells))

        ever, so_far = np.zeros(len(regions.zone), bool), []
        for cells in visited:
            so_far.append(by_index(cells[~ever[cells]]))
            ever[cells] = True
        known = np.full(len(visited), -1) if last_known is None else last_known
        too_few = min_cells > np.cumsum(so_far, axis=0)[known].T
        too_few[0] = False
        outside = np.zeros(len(regions.names) + 1, bool) if inside is None else by_index(np.flatnonzero(inside)) == 0
        return cls(np.array([by_index(cells) for cells in visited]).T, too_few, outside, min_cells)


def index_table(
    fits: pd.DataFrame, regions: list[str], index: Array, se: Array, replicates: Array, effort: RegionCoverage
) -> pd.DataFrame:
    """A row per region and year, from the `fits` table and arrays on (region, year). The draws are before those."""

    def by_year(column: str) -> Array:
        return np.tile(fits[column].to_numpy(), len(regions))

    draws, index, se = replicates.reshape(len(replicates), index.size).astype(float), index.ravel(), se.ravel()
    lower, upper = quantiles(draws) if len(draws) else _delta_limits(index, se)
    whole_cells = (by_year("model") == "space_time") | (index == 0)  # draws of few cells may all miss the estimate
    status = by_year("status")
    reason, fitted = np.where(status == "ok", "", by_year("reason")), np.isin(status, WITH_INDEX)
    few = f"fewer than {effort.min_cells} of the region's cells were visited, so its index is an extrapolation"
    for applies, new_status, new_reason in (
        (fitted & effort.too_few.ravel(), "too_few_sites", few),
        (fitted & np.isnan(index), "too_few_data", "the region has no cell of the kind that the index averages"),
        (np.repeat(effort.outside_range, len(fits)), "outside_range", "the region is outside the species' range"),
    ):
        status, reason = np.where(applies, new_status, status), np.where(applies, new_reason, reason)
    return pd.DataFrame(
        {
            "region": np.repeat(regions, len(fits)),
            "year": by_year("year"),
            "index": index,
            "se": se,
            "lower": np.where(whole_cells, np.minimum(lower, index), lower),
            "upper": np.where(whole_cells, np.maximum(upper, index), upper),
            "status": status,
            "bootstrap_se": spread(draws),
            "n_replicates": np.isfinite(draws).sum(axis=0),
            "n_sites": effort.n_sites.ravel(),
            "model": by_year("model"),
            "reason": reason,
        },
        columns=INDEX,
    )


def _delta_limits(index: Array, se: Array) -> tuple[Array, Array]:
    """Normal limits on the logit scale, for a run without replicates. An index of zero has none."""
    inside = np.where(index > 0, index.clip(1e-9, 1 - 1e-9), np.nan)
    factor = np.exp(np.minimum(Z95 * se / (inside * (1 - inside)), 50))
    return inside / (inside + (1 - inside) * factor), inside / (inside + (1 - inside) / factor)
