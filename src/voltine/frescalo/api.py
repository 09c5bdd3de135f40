"""Frescalo from a table of records and a table of weights."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from voltine.errors import InputError, first_few, suggestion
from voltine.frescalo.model import Baseline, Benchmarking
from voltine.frescalo.neighbourhoods import BENCHMARK_LIMIT, PHI
from voltine.inference.frames import require_columns
from voltine.scheme.periods import mid_years, read_period

_MOST_NAMED = 5


@dataclass(frozen=True, kw_only=True)
class FrescaloFit:
    """The tables of a Frescalo analysis, which have the columns of the workflow's."""

    time_factors: pd.DataFrame
    """Each species' `time_factor` in each `period`, with Hill's `se`, 95% limits and a `status`."""
    trends: pd.DataFrame
    """Each species' `percent_change` from the first period to the last, with limits and a `verdict`."""
    sites: pd.DataFrame
    """Each site's expected `richness`, and a `status` that says whether it was used."""
    effort: pd.DataFrame
    """The share of each site's benchmarks that were recorded in each period."""
    warnings: list[str]


def fit_frescalo(
    records: pd.DataFrame,
    weights: pd.DataFrame,
    *,
    phi: float = PHI,
    benchmark_limit: float = BENCHMARK_LIMIT,
    not_benchmarks: Sequence[str] = (),
    steady_benchmarks: bool = False,
) -> FrescaloFit:
    """Estimate how species' frequencies changed between periods, from records of uneven effort (Hill 2012).

    A site's neighbours say which species it should hold. The share of the commonest of them, its benchmarks, that were
    recorded in a period measures the effort. A time factor is a species' rate of recording relative to that effort.

    Args:
        records: A row for each record, with `site`, `species` and `period`. Repeats count once. A period is a number
            or a label such as 1970-1979. Other labels are evenly spaced, in their sorted or categorical order.
        weights: The `weight` of each `neighbour` of each `site`, as `frescalo_weights` builds them. A site that has
            none is in no time factor, and `sites` and `warnings` say so.
        phi: The mean frequency, weighted by frequency, to which each neighbourhood is rescaled.
        benchmark_limit: The share of a site's expected species that are its benchmarks.
        not_benchmarks: Species that must not be benchmarks, such as a new arrival.
        steady_benchmarks: Whether to bar too any benchmark that has changed threefold, where there are so few that it
            would move the others. The workflow does.

    Returns:
        The time factors, the trends, and the sites' richness and effort.

    >>> records = pd.DataFrame({"site": list("aaabbb"), "species": list("xyxxxy"), "period": [1, 1, 2, 1, 2, 1]})
    >>> weights = pd.DataFrame({"site": list("aabb"), "neighbour": list("abab"), "weight": 1})
    >>> fit_frescalo(records, weights).time_factors.query("species == 'y'")["n_sites"].tolist()
    [2, 0]
    """
    require_columns(records, ["site", "species", "period"])
    _check_weights(weights, records)
    if not 0.1 <= phi <= 0.99:
        raise InputError(f"`phi` must be from 0.1 to 0.99, not {phi}.")
    if not 0 < benchmark_limit <= 1:
        raise InputError(f"`benchmark_limit` must be above 0 and at most 1, not {benchmark_limit}.")
    records = records.assign(species=records["species"].astype("category").cat.remove_unused_categories())
    barred = _known_species(not_benchmarks, records["species"].cat.categories.tolist())
    periods, times = _periods_and_times(records["period"])
    benchmarking = Benchmarking(phi=phi, limit=benchmark_limit, barred=barred, steady=steady_benchmarks)
    baseline = Baseline.of(records, weights, periods=periods, times=times, benchmarking=benchmarking)
    species = baseline.species.tolist()
    sites = baseline.site_table()
    return FrescaloFit(
        time_factors=baseline.time_factors(species),
        trends=baseline.trends(species),
        sites=sites,
        effort=baseline.effort_table(),
        warnings=_warnings(sites, baseline.unsteady),
    )


def _check_weights(weights: pd.DataFrame, records: pd.DataFrame) -> None:
    require_columns(weights, ["site", "neighbour", "weight"])
    values = pd.to_numeric(weights["weight"], errors="coerce").to_numpy(float)
    is_wrong = ~(np.isfinite(values) & (values >= 0))
    if is_wrong.any():
        wrong = weights["weight"].iloc[is_wrong.argmax()]
        raise InputError(f"The column 'weight' must hold numbers from zero up, not {wrong}.")
    repeated = weights[weights.duplicated(["site", "neighbour"])]
    if len(repeated):
        pair = f"'{repeated['site'].iloc[0]}' and its neighbour '{repeated['neighbour'].iloc[0]}'"
        raise InputError(f"The weights have several rows for {pair}. Give each pair one.")
    for column in ("site", "neighbour"):
        if not weights[column][values > 0].isin(records["site"]).any():
            raise InputError(
                f"No {column} with a weight above zero is a site of the records. Name them alike: the records have "
                f"{records['site'].tolist()[0]!r}, and the weights {weights[column].tolist()[0]!r}."
            )


def _known_species(names: Sequence[str], known: list[Any]) -> list[str]:
    names = [names] if isinstance(names, str) else list(names)
    for name in names:
        if name not in known:
            hint = suggestion(str(name), list(map(str, known)))
            raise InputError(f"`not_benchmarks` names '{name}', which has no records.{hint}")
    if set(names) == set(known):
        raise InputError("`not_benchmarks` names every species, which leaves none to measure the effort.")
    return names


def _periods_and_times(column: pd.Series) -> tuple[list[Any], list[float]]:
    """Return the periods in order of time, and the time of each."""
    labels = column.astype("category").cat.remove_unused_categories().cat.categories
    if pd.api.types.is_numeric_dtype(labels):
        times = labels.to_numpy(float)
    else:
        named = [period for label in labels if (period := read_period(str(label)))]
        times = np.array(mid_years(named))
    if len(set(times)) < len(labels):
        times = np.arange(1.0, len(labels) + 1)
    order = np.argsort(times)
    return labels[order].tolist(), times[order].tolist()


def _warnings(sites: pd.DataFrame, unsteady: Sequence[Any]) -> list[str]:
    warnings = []
    unweighted = sites["site"][(sites["status"] == "no_weights") & (sites["n_species"] > 0)].tolist()
    if unweighted:
        named = first_few(unweighted, _MOST_NAMED)
        warnings.append(f"Sites with records but no weights are in no time factor: {named}.")
    if unsteady:
        warnings.append(f"Too changed to be benchmarks: {', '.join(map(str, unsteady))}.")
    return warnings
