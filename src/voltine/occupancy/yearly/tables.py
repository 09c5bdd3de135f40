"""One species' yearly occupancy results as tables."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from voltine.inference.arrays import Array, quantiles, spread
from voltine.inference.estimate import Z95
from voltine.inference.frames import stacked_columns
from voltine.occupancy.yearly.fit_task import YearFit

_FITS = (
    *("year", "status", "loglik", "aic", "n_sites", "n_visits", "n_detections", "n_sites_detected", "n_parameters"),
    *("auc", "auc_detection", "morans_i", "morans_p", "psi", "detection", "reason"),
)
_MODELS = ("year", "psi", "detection", "status", "loglik", "aic", "n_parameters", "delta", "chosen")


def tabulate(
    fits: Sequence[YearFit], indices: Mapping[int, Mapping[str, Array]], regions: list[str], replicates: int
) -> dict[str, Any]:
    """The tables, the `replicates` on (replicate, row of the index table), and the `coefficients` for maps."""
    shape = (len(regions), len(fits))
    index, se = np.full((2, *shape), np.nan)
    draws: Array = np.full((replicates, *shape), np.nan, dtype=np.float32)
    for at, fit in enumerate(fits):
        if found := indices.get(fit.year):
            index[:, at], se[:, at], draws[:, :, at] = found["index"], found["se"], found["replicates"]
    index, se, draws = index.ravel(), se.ravel(), draws.reshape(replicates, index.size)
    lower, upper = quantiles(draws.astype(float)) if replicates else _delta_limits(index, se)
    status = np.tile([fit.row["status"] for fit in fits], len(regions)).astype(object)
    status[np.isnan(index) & np.tile([fit.year in indices for fit in fits], len(regions)).astype(bool)] = "too_few_data"
    columns = {"region": np.repeat(regions, len(fits)), "year": np.tile([fit.year for fit in fits], len(regions))}
    columns |= {"index": index, "se": se, "lower": lower, "upper": upper, "status": status}
    columns |= {"bootstrap_se": spread(draws.astype(float)), "n_replicates": np.isfinite(draws).sum(axis=0)}
    return {
        "index": pd.DataFrame(columns),
        "fits": pd.DataFrame([{"year": fit.year, **fit.row} for fit in fits], columns=list(_FITS)),
        "parameters": stacked_columns(
            [{"year": fit.year, **fit.parameters} for fit in fits], ["year", "parameter", "estimate", "se"]
        ),
        "models": pd.DataFrame(
            [{"year": fit.year, **row} for fit in fits for row in fit.comparison], columns=list(_MODELS)
        ),
        "roc": stacked_columns(
            [{"year": fit.year, **fit.roc} for fit in fits], ["year", "false_positive_rate", "true_positive_rate"]
        ),
        "replicates": draws,
        "coefficients": {
            fit.year: (fit.formula, fit.coefficients, fit.covariance) for fit in fits if fit.year in indices
        },
    }


def _delta_limits(index: Array, se: Array) -> tuple[Array, Array]:
    """Normal limits on the logit scale, for a run without replicates."""
    inside = index.clip(1e-9, 1 - 1e-9)
    factor = np.exp(np.minimum(Z95 * se / (inside * (1 - inside)), 50))
    return inside / (inside + (1 - inside) * factor), inside / (inside + (1 - inside) / factor)
