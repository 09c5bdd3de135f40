"""A species' abundance index over all its years, as the Python API presents it."""

from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd

from voltine.abundance.collation.series import SeriesSettings, analyse
from voltine.abundance.collation.tables import AbundanceIndex, tabulate
from voltine.abundance.season.task import Criterion, Intervals, SeasonSettings, counts_for
from voltine.abundance.spec import Method, candidate_models, require_choice, require_method
from voltine.covariates.grid import NATIONAL
from voltine.errors import InputError
from voltine.inference.frames import require_columns
from voltine.inference.streams import Draw, Resampling
from voltine.inference.tasks import run_here


def abundance_index(
    counts: pd.DataFrame,
    *,
    regions: Mapping[Any, str] | None = None,
    method: Method = "gai",
    candidates: Sequence[Mapping[str, Any]] = (),
    criterion: Criterion = "aic",
    multi_year: bool = False,
    regional_curves: bool = False,
    min_sites: int = 5,
    daily: bool = False,
    window: int | None = None,
    max_missing: float = 0.3,
    replicates: int = 1000,
    resampling: Draw = "poisson",
    intervals: Intervals = "bootstrap",
    weeks: tuple[int, int] | None = None,
    seed: int = 1,
    **model: Any,
) -> AbundanceIndex:
    """Fit every year of one species, collate the sites, and bootstrap them with the curves refitted.

    `counts` has the columns `site`, `year`, `week` (`day` if `daily`) and `count`, with zeros, and any
    covariates. `regions` maps sites to regions. `model` takes the keywords of `fit_gai`, and `broods="auto"`.
    The other arguments mean what they do in the config's `abundance` and `bootstrap` sections.
    """
    require_method(method, daily=daily, multi_year=multi_year)
    require_choice("criterion", criterion, Criterion)
    require_choice("intervals", intervals, Intervals)
    require_choice("resampling", resampling, Draw)
    require_columns(counts, ["site", "year"])
    if NATIONAL in (regions or {}).values():
        raise InputError(f"No region may be called '{NATIONAL}': that name stands for all the sites.")
    season = SeasonSettings(
        resampling=Resampling.of(seed, resampling, counts["site"]),
        replicates=replicates,
        method=method,
        candidates=candidate_models(method, model, candidates),
        criterion=criterion,
        intervals=intervals,
        daily=daily,
        max_missing=max_missing,
    )
    settings = SeriesSettings(
        season=season, multi_year=multi_year, regional_curves=regional_curves, min_sites=min_sites, window=window
    )
    series = analyse(counts_for(counts, season, weeks), dict(regions or {}), settings, run_here, species="")
    return tabulate(series)
