"""A species' abundance index over all its years, as the Python API presents it."""

from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd

from voltine.abundance.seasons import Criterion, Intervals, SeasonSettings, counts_for
from voltine.abundance.series import SeriesSettings, analyse
from voltine.abundance.spec import Method, candidate_models, require_choice, require_method
from voltine.abundance.tables import AbundanceIndex, tabulate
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
    models = candidate_models(method, model, candidates)
    season = SeasonSettings(
        Resampling.of(seed, resampling, counts["site"]),
        replicates,
        method,
        models,
        criterion,
        intervals,
        7 if daily else 1,
        max_missing,
    )
    settings = SeriesSettings(season, multi_year, regional_curves, min_sites, window)
    return tabulate(analyse(counts_for(counts, season, weeks), dict(regions or {}), settings, run_here, ""))
