"""Whether a species' data can bear a trend, by rules of thumb."""

from typing import Any

import numpy as np
import pandas as pd

from voltine.inference.arrays import Array
from voltine.inference.frames import require_columns

COLUMNS = ["p90", "prop_abs", "p90_sites", "adequate", "reason"]
ENOUGH, ENOUGH_IF_SCARCE, SCARCE = 6.7, 3.1, 0.990
"""Pocock et al. (2019): `p90` must reach the first, or the second where `prop_abs` reaches the third."""

FEWEST_SITES, FEWEST_YEARS = 5, 5


def of_detections(by_year: Array, n_visits: int) -> dict[str, Any]:
    """From a species' number of detections in each year, and the number of visits in all."""
    if not by_year.any():
        return {
            "prop_abs": 1.0 if n_visits else np.nan,
            "adequate": False,
            "reason": "never detected" if n_visits else "no visits",
        }
    p90, prop_abs = float(np.quantile(by_year[by_year > 0], 0.9)), float(1 - by_year.sum() / n_visits)
    needed = ENOUGH_IF_SCARCE if prop_abs >= SCARCE else ENOUGH
    reason = "" if p90 >= needed else f"its best years have {p90:.1f} detections, and {needed} are needed"
    return {"p90": p90, "prop_abs": prop_abs, "adequate": not reason, "reason": reason}


def of_counts(index: pd.DataFrame) -> dict[str, Any]:
    """From one series of an abundance index. It goes by the best years too, so that a vanished species stays in."""
    sites = index["n_positive"][index["n_positive"] > 0]
    p90 = float(sites.quantile(0.9)) if len(sites) else 0.0
    reason = f"fewer than {FEWEST_YEARS} years have an index" * bool(index["index"].count() < FEWEST_YEARS)
    if p90 < FEWEST_SITES:
        reason = f"its best years have it at {p90:.1f} sites, and {FEWEST_SITES} are needed"
    return {"p90_sites": p90, "adequate": not reason, "reason": reason}


def assess_adequacy(records: pd.DataFrame) -> pd.DataFrame:
    """The rules of thumb for each species in a table of detections with `species`, `year`, `site` and `date`.

    A visit is a site and date.

    >>> rows = pd.DataFrame({"species": ["a"] * 8 + ["b"], "year": 1, "site": range(9), "date": 1})
    >>> assess_adequacy(rows)[["species", "p90", "adequate"]].values.tolist()
    [['a', 8.0, True], ['b', 1.0, False]]
    """
    require_columns(records, ["species", "year", "site", "date"])
    records = records.drop_duplicates(["species", "year", "site", "date"])
    n_visits = len(records.drop_duplicates(["year", "site", "date"]))
    rows = [
        {"species": name} | of_detections(years.value_counts().to_numpy(), n_visits)
        for name, years in records.groupby("species")["year"]
    ]
    return pd.DataFrame(rows, columns=["species", "p90", "prop_abs", "adequate", "reason"])
