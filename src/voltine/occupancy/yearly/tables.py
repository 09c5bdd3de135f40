"""One species' yearly occupancy results as tables."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from voltine.inference.arrays import Array
from voltine.inference.frames import stacked_columns
from voltine.occupancy.tables import FITS, MODELS, PARAMETERS, ROC, RegionCoverage, index_table
from voltine.occupancy.yearly.fit_task import YearFit
from voltine.occupancy.yearly.result import YearCoefficients, YearlyResult


def tabulate(
    fits: Sequence[YearFit],
    indices: Mapping[int, Mapping[str, Array]],
    regions: list[str],
    effort: RegionCoverage,
    *,
    model: str,
    replicates: int,
    inside: Array | None,
) -> YearlyResult:
    """Gather the years' fits and indices into one species' tables, replicates and coefficients."""
    shape = (len(regions), len(fits))
    index, se = np.full((2, *shape), np.nan)
    draws: Array = np.full((replicates, *shape), np.nan, dtype=np.float32)
    for at, fit in enumerate(fits):
        if found := indices.get(fit.year):
            index[:, at], se[:, at], draws[:, :, at] = found["index"], found["se"], found["replicates"]
            if not fit.row["n_detections"] and fit.row["status"] == "borrowed_detection":
                index[:, at], se[:, at] = 0 * index[:, at], np.nan
    fit_table = pd.DataFrame([{"year": fit.year, "model": model, **fit.row} for fit in fits], columns=FITS)
    by_year = {
        fit.year: YearCoefficients(formula=fit.formula, coefficients=fit.coefficients, covariance=fit.covariance)
        for fit in fits
        if fit.year in indices
    }
    return YearlyResult(
        index=index_table(fit_table, regions, index, se, draws, effort),
        fits=fit_table,
        parameters=stacked_columns([{"year": fit.year, **fit.parameters} for fit in fits], PARAMETERS),
        models=pd.DataFrame([{"year": fit.year, **row} for fit in fits for row in fit.comparison], columns=MODELS),
        roc=stacked_columns([{"year": fit.year, **fit.roc} for fit in fits], ROC),
        replicates=draws.reshape(replicates, index.size),
        inside=inside,
        by_year=by_year,
    )
