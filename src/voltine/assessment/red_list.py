"""Evidence for the IUCN's criteria A2, B1 and B2. It says which thresholds are met, and never gives a category."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy.spatial import ConvexHull, KDTree, QhullError

from voltine.assessment.index_series import IndexSeries
from voltine.assessment.smoothing import Smoothed
from voltine.assessment.trends import LATEST_GAP
from voltine.inference.arrays import Array, quantiles
from voltine.inference.frames import require_columns

YEARS = 10
DECLINES = (30, 50, 80)
AREAS = {"B1": (20_000, 5_000, 100), "B2": (2_000, 500, 10)}
"""In km², from the mildest threshold to the severest."""

SQUARE = 2000
COLUMNS = [
    *("criterion", "measure", "first_year", "last_year", "value", "lower", "upper", "threshold_met"),
    *(*(f"probability_{decline}" for decline in DECLINES), "recent_value", "n_outliers", "reason"),
]
_LONELY_METRES, _LONELY_FACTOR, _FEWEST_SQUARES = 50_000, 5, 5


def decline_row(series: IndexSeries) -> dict[str, Any]:
    """A2: the percentage change in the smoothed index over its last ten years."""
    years, row = series.years[series.known], {"criterion": "A2"}
    if series.barred or len(years) < 3 or np.ptp(years) < YEARS:
        return row | {"reason": series.barred[1] if series.barred else f"the index does not span {YEARS} years"}
    if (last := int(years.max())) < series.last_year - LATEST_GAP:
        return row | {"reason": f"the index stops in {last}"}
    (ratio, draws), span = (
        Smoothed.of(series).ratio(last - YEARS, last),
        {"first_year": last - YEARS, "last_year": last},
    )
    if not np.isfinite(ratio) or series.select(series.known & (series.years >= last - YEARS)).absent:
        return row | span | {"reason": "the species was absent at the start of the ten years"}
    change, changes = 100 * (ratio - 1), 100 * (draws[~np.isnan(draws)] - 1)
    lower, upper = (limit if np.isfinite(limit) else np.nan for limit in quantiles(changes))
    met = max((decline for decline in DECLINES if change <= -decline), default=np.nan)
    chances = {f"probability_{decline}": (changes <= -decline).mean() for decline in DECLINES}
    return row | span | chances | {"value": change, "lower": lower, "upper": upper, "threshold_met": met, "reason": ""}


@dataclass(frozen=True)
class RangeSize:
    """The rows of B1 and B2, and the centres of the outlying squares in metres."""

    rows: list[dict[str, Any]]
    outliers: Array


def range_size(points: Array, year: Array, last_year: int) -> RangeSize:
    """From a species' records, in metres on (record, axis). A year of 0 is unknown."""
    if not len(points):
        return RangeSize([{"criterion": name, "reason": "there are no usable records"} for name in AREAS], points)
    column, row = (points // SQUARE).astype(np.int64).T
    square, _ = pd.factorize(column * 2**24 + row)
    centres = np.zeros((square.max() + 1, 2))
    centres[square] = (np.column_stack([column, row]) + 0.5) * SQUARE
    lonely, dated = _outlying(centres), year[year > 0]

    def areas(rows: Array) -> dict[str, float]:
        return {"B1": _hull(points[rows]), "B2": int(np.count_nonzero(np.bincount(square[rows]))) * SQUARE**2 / 1e6}

    whole, recent = areas(np.ones(len(points), bool)), areas(year > last_year - YEARS)
    core, rows = areas(~lonely[square]) if lonely.any() else whole, []
    for name, thresholds in AREAS.items():
        notes = [f"{lonely.sum()} outlying squares are in the value, and not in its lower limit"] * bool(lonely.any())
        notes += ["the hull is smaller than the occupied area, which is held to the thresholds instead"] * (
            whole[name] < whole["B2"]
        )
        met = min((area for area in thresholds if max(whole[name], whole["B2"]) < area), default=np.nan)
        rows.append(
            {"criterion": name, "value": whole[name], "lower": core[name], "threshold_met": met}
            | ({"first_year": dated.min(), "last_year": dated.max()} if len(dated) else {})
            | {"recent_value": recent[name], "n_outliers": int(lonely.sum()), "reason": "; ".join(notes)}
        )
    return RangeSize(rows, centres[lonely])


def _hull(points: Array) -> float:
    """In km². Points in a line have none."""
    try:
        return float(ConvexHull(points - points[0]).volume) / 1e6 if len(points) > 2 else 0.0
    except QhullError:
        return 0.0


def _outlying(centres: Array) -> Array:
    """Squares whose second nearest neighbour is far away, both in itself and for this species."""
    if len(centres) < _FEWEST_SQUARES:
        return np.zeros(len(centres), bool)
    distance = KDTree(centres).query(centres, k=[3])[0][:, 0]
    return distance > max(_LONELY_METRES, _LONELY_FACTOR * np.quantile(distance, 0.75, method="lower"))


def red_list_evidence(
    index: pd.DataFrame | None = None, replicates: Array | None = None, *, records: pd.DataFrame | None = None
) -> pd.DataFrame:
    """For one species: A2 from a series as for `fit_trends`, and B1 and B2 from `records`.

    Those have `x` and `y` in metres, and perhaps `year`.

    >>> corners = pd.DataFrame({"x": [0, 30_000, 0], "y": [0, 0, 20_000]})
    >>> red_list_evidence(records=corners)[["criterion", "value", "threshold_met"]].values.tolist()
    [['B1', 300.0, 5000], ['B2', 12.0, 500]]
    """
    rows = [] if index is None else [decline_row(IndexSeries.checked(index, replicates))]
    if records is not None:
        require_columns(records, ["x", "y"])
        year = records["year"].to_numpy(int) if "year" in records else np.zeros(len(records), int)
        rows += range_size(records[["x", "y"]].to_numpy(float), year, year.max(initial=0)).rows
    return pd.DataFrame(rows, columns=COLUMNS).drop(columns="measure")
