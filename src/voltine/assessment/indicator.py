"""A multi-species indicator: the chained geometric mean of the species' indices."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from scipy.optimize import brentq

from voltine.assessment.series import Series
from voltine.errors import InputError
from voltine.inference.arrays import Array, quantiles
from voltine.inference.frames import require_columns

SMALLEST_INDEX = 1e-3
"""An index is raised to this share of its series' mean, as a value near zero would swamp a geometric mean."""

FREEDOM_PER_YEAR = 0.3
COLUMNS = ["year", "indicator", "lower", "upper", "smoothed", "smoothed_lower", "smoothed_upper", "n_species"]


def smoother(length: int) -> Array:
    """The matrix of a second-difference smoother with 0.3 degrees of freedom a year, and never under a line's."""
    if length < 3:
        return np.eye(length)
    bend = np.diff(np.eye(length), 2, axis=0)
    roughness, shapes = np.linalg.eigh(bend.T @ bend)
    roughness[:2], wanted = 0, max(2.001, FREEDOM_PER_YEAR * length)
    weight = np.exp(brentq(lambda log_weight: (1 / (1 + np.exp(log_weight) * roughness)).sum() - wanted, -20, 40))
    return (shapes / (1 + weight * roughness)) @ shapes.T


class Chain:
    """Species are added one at a time, so memory does not grow with their number.

    Each step from year to year is the mean log change of the species that have both years. A species that joins
    or leaves therefore causes no jump. Gaps inside a series are bridged by a straight line.
    """

    def __init__(self, years: Array, replicates: int) -> None:
        self.years = np.arange(years.min(), years.max() + 1)
        self.steps = np.zeros((1 + replicates, len(self.years) - 1))
        self.linking, self.present = np.zeros(len(self.years) - 1), np.zeros(len(self.years), dtype=int)

    def add(self, years: Array, index: Array, replicates: Array, *, logarithmic: bool) -> None:
        """A species' index, or its log10. A replicate's missing value takes the estimate's."""
        index, replicates = (10**index, 10**replicates) if logarithmic else (index, replicates)
        order = np.flatnonzero(np.isfinite(index))
        order = order[np.argsort(years[order])]
        if not len(order) or not index[order].any():
            return
        values = np.vstack([index, np.where(np.isnan(replicates), index, replicates)])[:, order]
        logs, places = np.log(np.maximum(values, SMALLEST_INDEX * values[0].mean())), years[order] - self.years[0]
        gaps = np.diff(places)
        self.steps[:, places[0] : places[-1]] += np.repeat(np.diff(logs, axis=1) / gaps, gaps, axis=1)
        self.linking[places[0] : places[-1]] += 1
        self.present[places[0] : places[-1] + 1] += 1

    def table(self) -> pd.DataFrame:
        """100 in its first year. Where no species links two years, it covers the longest unbroken run."""
        run = np.concatenate([[0], np.cumsum(self.linking == 0)])
        chosen = (run == np.bincount(run, self.present > 0).argmax()) & (self.present > 0)
        table = pd.DataFrame({"year": self.years, "n_species": self.present}).reindex(columns=COLUMNS)
        if chosen.any():
            links = chosen[1:] & chosen[:-1]
            logs = np.pad(np.cumsum(self.steps[:, links] / self.linking[links], axis=1), ((0, 0), (1, 0)))
            logs += logs[0].mean() - logs.mean(axis=1, keepdims=True)  # else the first year would have no uncertainty
            raw, smooth = 100 * np.exp(logs), 100 * np.exp(logs @ smoother(logs.shape[1]))
            table.loc[chosen, COLUMNS[1:-1]] = np.array(
                [raw[0], *quantiles(raw[1:]), smooth[0], *quantiles(smooth[1:])]
            ).T
        return table[np.maximum.accumulate(self.present > 0) & np.maximum.accumulate(self.present[::-1] > 0)[::-1]]


def build_indicator(indices: pd.DataFrame, replicates: Mapping[str, Array] | None = None) -> pd.DataFrame:
    """The indicator of all the species in a table with `species`, `year`, and `log10_index` or `index`.

    `replicates` gives every species' replicates of that column, on (replicate, its rows). They must come from the
    same resampling of sites, as those of `abundance_index` with one seed do.

    >>> table = pd.DataFrame({"species": list("aaabb"), "year": [1, 2, 3, 2, 3], "index": [1, 2, 2, 500, 2000]})
    >>> build_indicator(table)["indicator"].round().tolist()
    [100.0, 200.0, 400.0]
    """
    column = "log10_index" if "log10_index" in indices else "index"
    require_columns(indices, ["species", "year"], also=[column])
    if indices.duplicated(["species", "year"]).any():
        raise InputError("An indicator takes one row per species and year. Select one region.")
    count = len(next(iter(replicates.values()))) if replicates else 0
    chain = Chain(indices["year"].to_numpy(), count)
    for species, rows in indices.groupby("species"):
        draws = np.asarray(replicates.get(species, ())) if replicates else np.zeros((0, len(rows)))
        if draws.shape != (count, len(rows)):
            raise InputError(f"The replicates of '{species}' must be on ({count} replicates, {len(rows)} rows).")
        values = Series.of(rows, draws).values
        chain.add(rows["year"].to_numpy(), values, draws, logarithmic=column != "index")
    return chain.table().reset_index(drop=True)
