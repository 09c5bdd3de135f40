"""A fitted space-time model's parameters, in the terms of its equations."""

import numpy as np
import pandas as pd

from voltine.inference.arrays import Array
from voltine.occupancy.space_time.fit import FEWEST_DRAWS, Fitted


def parameter_table(fitted: Fitted) -> pd.DataFrame:
    """`year`, `parameter`, `estimate` and `se`. Only the year effects have a year.

    ψ's are on the scale of logit ψ given u, and coefficients are those of the formulas' own columns.
    """
    points = np.vstack([fitted.smooth.mode, fitted.draws[:FEWEST_DRAWS]])
    shared = _coefficients(fitted, points) | _deviations(fitted, points)
    rows = [(None, name, values) for name, values in shared.items()]
    for name, effects in _year_effects(fitted, points).items():
        rows += [(year, name, values) for year, values in zip(fitted.likelihood.area.years, effects.T, strict=True)]
    return pd.DataFrame(
        {
            "year": pd.array([year for year, _, _ in rows], dtype="Int64"),
            "parameter": [name for _, name, _ in rows],
            "estimate": [values[0] for _, _, values in rows],
            "se": [values[1:].std(ddof=1) for _, _, values in rows],
        }
    )


def _coefficients(fitted: Fitted, points: Array) -> dict[str, Array]:
    layout, histories = fitted.likelihood.layout, fitted.likelihood.histories
    covariates, beta = fitted.likelihood.area.covariates, layout.conditional(points)
    slopes = beta[:, layout.place["covariates"]] / covariates.deviations
    found = {"psi:Intercept": beta[:, 0] - slopes @ covariates.means}
    for name, values, deviation in zip(covariates.names, slopes.T, covariates.deviations, strict=True):
        if np.isfinite(deviation):
            found[f"psi:{name}"] = values
    return found | dict(zip(histories.names, histories.transform @ beta[:, layout.place["detection"]].T, strict=True))


def _deviations(fitted: Fitted, points: Array) -> dict[str, Array]:
    layout, found = fitted.likelihood.layout, {}
    stretch = layout.stretch(points)
    drawn = np.vstack(
        [fitted.smooth.deviations, np.resize(fitted.deviations, (len(points) - 1, len(layout.penalties)))]
    )
    for penalty, values in zip(layout.penalties, drawn.T, strict=True):
        if penalty.estimated and penalty.size:
            found[f"sd:{penalty.name}"] = values if penalty.name in ("detection_years", "season") else values * stretch
    return found | ({"sd:cell_effect": layout.sigma(points)} if layout.terms.cell_effect else {})


def _year_effects(fitted: Fitted, points: Array) -> dict[str, Array]:
    layout, found = fitted.likelihood.layout, {}
    if layout.terms.walk:
        numbers, columns = layout.levels(-1)
        found["psi:walk"] = layout.conditional(points)[:, numbers[1:]] @ columns[:, 1:].T
    if layout.terms.detection_years:
        found["p:year"] = points[:, layout.place["detection_years"]]
    return found
