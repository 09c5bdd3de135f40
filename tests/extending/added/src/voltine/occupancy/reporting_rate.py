"""A toy model: the share of each year's visits on which a species was seen."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from voltine.covariates.grid import NATIONAL
from voltine.inference.arrays import Array, quantiles
from voltine.inference.streams import stream


@dataclass(frozen=True, kw_only=True)
class ReportingRate:
    """One species' tables, and draws of its index on (draw, row of `index`)."""

    index: pd.DataFrame
    fits: pd.DataFrame
    replicates: Array


def reporting_rate(years: Array, n_visits: Array, n_seen: Array, replicates: int, seed: int) -> ReportingRate:
    """Estimate each year's rate, with binomial draws for its limits."""
    rate = n_seen / n_visits
    draws = stream(seed, "reporting rate").binomial(n_visits, rate, (replicates, len(years))) / n_visits
    lower, upper = quantiles(draws)
    index = {"region": NATIONAL, "year": years, "index": rate, "lower": lower, "upper": upper, "status": "ok"}
    fits = {"year": years, "status": "ok", "n_visits": n_visits, "n_seen": n_seen, "reason": ""}
    return ReportingRate(index=pd.DataFrame(index), fits=pd.DataFrame(fits), replicates=np.asarray(draws))


@dataclass(frozen=True)
class RateMap:
    """Each cell's reporting rate in one year."""

    rate: Array


def map_rate(rate: float, n_cells: int) -> RateMap:
    """Give every cell the national rate."""
    return RateMap(np.full(n_cells, rate))
