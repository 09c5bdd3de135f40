"""Occupancy and presence-only models for one season, as the Python API presents them."""

import dataclasses
from typing import Any

import numpy as np
import pandas as pd

from voltine.errors import InputError
from voltine.inference.arrays import Array, quantiles
from voltine.inference.estimate import Estimate
from voltine.inference.formulas.design import Design
from voltine.inference.formulas.scaling import Scaling
from voltine.inference.formulas.syntax import variables
from voltine.inference.frames import require_columns, whole_counts
from voltine.inference.repeats import Repeats, scaled_columns
from voltine.inference.streams import stream
from voltine.occupancy.index import IndexCells, IndexDesign, predict
from voltine.occupancy.yearly.diagnostics import diagnose
from voltine.occupancy.yearly.logistic_fit import usable
from voltine.occupancy.yearly.presence import fit_presences
from voltine.occupancy.yearly.site_model import SiteFit, fit_detections
from voltine.scheme.regions import Regions


class OccupancyFit:
    """A fitted model of ψ, the probability that a site is occupied."""

    def __init__(
        self, fit: SiteFit | None, design: Design, scaling: Scaling, sites: pd.DataFrame, notes: list[str], seed: int
    ) -> None:
        self._fit = fit
        self._design = design
        self._scaling = scaling
        self._sites = sites
        self._seed = seed
        self._estimate = fit.estimate if fit else Estimate.failed("too_few_data", "the species was never detected")
        self.status: str = self._estimate.status
        """`ok`, `penalised`, `too_few_data`, `boundary`, `singular` or `not_converged`."""
        self.reason: str = self._estimate.noting(*notes).reason
        self.loglik: float = self._estimate.loglik
        self.aic: float = self._estimate.aic
        self.n_sites: int = len(sites)

    def __repr__(self) -> str:
        return f"OccupancyFit(status={self.status}, loglik={self.loglik:.3f}, n_sites={self.n_sites})"

    def parameters(self) -> pd.DataFrame:
        """Return a table of `parameter`, `estimate` and `se`, on the logit scale."""
        return self._estimate.table()

    def _psi(self, cells: pd.DataFrame | None) -> tuple[Array, Array, Array]:
        """Return the design of ψ at some cells, its coefficients and their covariance. An unusable fit's are NaN."""
        matrix = self._design.matrix(self._scaling.apply(self._sites if cells is None else cells))
        if self._fit is None or not usable(self.status):
            return matrix, np.full(matrix.shape[1], np.nan), np.full((matrix.shape[1],) * 2, np.nan)
        return matrix, *self._fit.psi

    def predict(self, cells: pd.DataFrame | None = None) -> pd.DataFrame:
        """Predict the probability of occupancy.

        Args:
            cells: A table of covariates. By default it is that of the fitted sites.

        Returns:
            A table of `psi` and its delta-method `se`, with a row for each of those.
        """
        psi, se, _ = predict(*self._psi(cells))
        return pd.DataFrame({"psi": psi, "se": se}, index=(self._sites if cells is None else cells).index)

    def index(self, cells: pd.DataFrame | None = None, replicates: int = 1000) -> dict[str, float]:
        """Average ψ over some cells.

        Args:
            cells: A table of covariates. By default it is that of the fitted sites.
            replicates: The number of replicates of the parametric bootstrap.

        Returns:
            The mean of ψ as `index`, its delta-method `se`, and the bootstrap's limits `lower` and `upper`.
        """
        matrix, coefficients, covariance = self._psi(cells)
        everywhere = np.ones(len(matrix), bool)
        index_cells = IndexCells.of(everywhere, everywhere, Regions.of([], len(matrix)))
        design = IndexDesign(index_cells, matrix.astype(np.float32))
        index, se, _ = design.estimate(coefficients, covariance, weighted=False)
        estimate = Estimate(self._design.columns, coefficients, covariance, self.loglik)
        draws = estimate.draws(replicates, stream(self._seed, "draws"))
        lower, upper = quantiles(design.replicates(draws, None, coefficients, slice(None)))[:, 0]
        return {"index": float(index[0]), "se": float(se[0]), "lower": float(lower), "upper": float(upper)}

    def diagnostics(self, coordinates: tuple[str, str] | None = None) -> dict[str, Any]:
        """Test the model on held-out sites, and test its residuals for clustering.

        Args:
            coordinates: The names of the two columns that place the sites. Without them, Moran's I is NaN.

        Returns:
            `auc`, `auc_detection`, `morans_i`, `morans_p`, and `roc`, which holds the arrays `false_positive_rate` and
            `true_positive_rate`.
        """
        has_detection = any(name.startswith("p:") for name in self._estimate.names)
        if self._fit is None or not usable(self.status) or not has_detection:
            raise InputError("Diagnostics need a usable fit of the model with detection.")
        require_columns(self._sites, coordinates or ())
        points = None if coordinates is None else self._sites[list(coordinates)].to_numpy(float)
        return dataclasses.asdict(diagnose(self._fit, points, stream(self._seed, "splits")))


def fit_occupancy(
    visits: pd.DataFrame,
    sites: pd.DataFrame | None = None,
    *,
    psi: str = "~ 1",
    detection: str = "~ 1",
    penalty: bool = True,
    seed: int = 1,
) -> OccupancyFit:
    """Fit logit ψ and logit p to one season of repeat visits (Dennis et al. 2017, model C).

    Args:
        visits: A table with `site`, `detected` (0 or 1, or empty if there was no visit) and any covariates.
        sites: A table of site covariates with a row for each `site`, unless they are in `visits`.
        psi: A formula for logit ψ. Covariates are used as they are.
        detection: A formula for logit p.
        penalty: Whether to fall back on a weak penalty if the plain fit has no usable maximum.
        seed: The source of all random numbers.

    Returns:
        The fit, whose `status` says whether it can be used.

    >>> visits = pd.DataFrame({"site": np.repeat(range(8), 2), "detected": [1, 1, 1, 1, 1, 0, 0, 1] + [0] * 8})
    >>> round(fit_occupancy(visits).index()["index"], 4)
    0.5625
    """
    data = Repeats.of(visits, "detected", sites, psi, detection)
    detected = data.values
    if detected.max() > 1:
        raise InputError("The column 'detected' must hold 0 or 1, and be empty only where there was no visit.")
    by_site, design, scaling = scaled_columns(psi, data.sites)
    by_visit, _, visit_scaling = scaled_columns(detection, data.visits)
    fit = None
    if detected.any():
        fit = fit_detections(by_site, by_visit, data.starts, detected, stream(seed, "starts"), penalty=penalty)
    return OccupancyFit(fit, design, scaling, data.sites, [*scaling.notes, *visit_scaling.notes], seed)


def fit_presence_only(cells: pd.DataFrame, *, psi: str, penalty: bool = True, seed: int = 1) -> OccupancyFit:
    """Fit logit ψ to presences alone, taking them for a random sample of the occupied cells (Royle et al. 2012).

    Args:
        cells: A table with a row for every cell of the study area: its covariates and `present`, its presences.
        psi: A formula for logit ψ, with at least one covariate.
        penalty: Whether to fall back on a weak penalty if the plain fit has no usable maximum.
        seed: The source of all random numbers.

    Returns:
        The fit, whose `status` says whether it can be used.
    """
    require_columns(cells, ["present"])
    if not variables(psi):
        raise InputError("The presence-only model needs a covariate: presences alone say nothing of a constant ψ.")
    background, design, scaling = scaled_columns(psi, cells)
    present = np.repeat(background.matrix, whole_counts(cells["present"], "present").astype(int), axis=0)
    fit = fit_presences(background, present, penalty=penalty) if len(present) else None
    return OccupancyFit(fit, design, scaling, cells, list(scaling.notes), seed)
