"""One species' yearly occupancy results as tables."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from voltine.inference.arrays import Array
from voltine.inference.frames import stacked_columns, table_of
from voltine.occupancy.tables import PARAMETERS, ROC, CandidateRow, FitRow, RegionCoverage, index_table
from voltine.occupancy.yearly.index_task import YearIndex
from voltine.occupancy.yearly.result import YearCoefficients, YearlyResult
from voltine.occupancy.yearly.year_fit import YearFit


def tabulate(
    fits: Sequence[YearFit],
    indices: Mapping[int, YearIndex],
    regions: list[str],
    effort: RegionCoverage,
    *,
    replicates: int,
    inside: Array | None,
) -> YearlyResult:
    """Gather the years' fits and indices into one species' tables, replicates and coefficients."""
    shape = (len(regions), len(fits))
    index = np.full(shape, np.nan)
    se = np.full(shape, np.nan)
    draws: Array = np.full((replicates, *shape), np.nan, dtype=np.float32)
    for at, fit in enumerate(fits):
        if fit.year not in indices:
            continue
        found = indices[fit.year]
        draws[:, :, at] = found.replicates
        if fit.row.status == "borrowed_detection" and not fit.row.n_detections:
            index[:, at] = np.where(np.isnan(found.index), np.nan, 0)  # and it has no standard error
        else:
            index[:, at] = found.index
            se[:, at] = found.se
    fit_table = table_of(FitRow, [fit.row for fit in fits])
    by_year = {
        fit.year: YearCoefficients(formula=fit.formula, coefficients=fit.coefficients, covariance=fit.covariance)
        for fit in fits
        if fit.year in indices
    }
    return YearlyResult(
        index=index_table(fit_table, regions, index, se, draws, effort),
        fits=fit_table,
        parameters=_parameter_table(fits),
        models=table_of(CandidateRow, [row for fit in fits for row in fit.candidates]),
        roc=_roc_table(fits),
        replicates=draws.reshape(replicates, index.size),
        inside=inside,
        by_year=by_year,
    )


def _parameter_table(fits: Sequence[YearFit]) -> pd.DataFrame:
    parts = []
    for fit in fits:
        found = fit.parameters
        if found:
            parts.append({"year": fit.year, "parameter": found.names, "estimate": found.estimate, "se": found.se})
    return stacked_columns(parts, PARAMETERS)


def _roc_table(fits: Sequence[YearFit]) -> pd.DataFrame:
    parts = []
    for fit in fits:
        if fit.roc:
            parts.append(
                {
                    "year": fit.year,
                    "false_positive_rate": fit.roc.false_positive_rate,
                    "true_positive_rate": fit.roc.true_positive_rate,
                }
            )
    return stacked_columns(parts, ROC)
