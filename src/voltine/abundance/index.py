"""A species' abundance index over all its years, as the Python API presents it."""

from collections.abc import Mapping, Sequence
from typing import Any, Literal

import pandas as pd

from voltine.abundance.api_tables import UserColumns, sites_of
from voltine.abundance.collation.all_seasons import analyse
from voltine.abundance.collation.settings import SeriesSettings
from voltine.abundance.collation.tables import AbundanceIndex, tabulate
from voltine.abundance.counts import Counts
from voltine.abundance.season.task import Criterion, Intervals, SeasonSettings, counts_for
from voltine.abundance.spec import (
    Method,
    TrendModel,
    TrendName,
    Weighting,
    candidate_models,
    require_choice,
    require_method,
)
from voltine.errors import InputError
from voltine.inference.frames import positive_numbers, require_columns
from voltine.inference.streams import Draw, Resampling
from voltine.inference.tasks import run_here


def abundance_index(
    counts: pd.DataFrame,
    *,
    regions: Mapping[Any, str] | Sequence[Mapping[Any, str]] | None = None,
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
    totals: pd.DataFrame | None = None,
    effort: str | None = None,
    effort_unit: Literal["m", "km"] | None = None,
    region_weights: Mapping[str, float] | None = None,
    base_year: int | None = None,
    trend: TrendName = "yearly",
    changepoints: Sequence[int] | Literal["auto"] = (),
    trend_by: str | None = None,
    site_weights: str | None = None,
    weighting: Weighting | None = None,
    count_method: str | None = None,
    observer: str | None = None,
    north: str | None = None,
    **model: Any,
) -> AbundanceIndex:
    """Fit every year of one species, collate the sites, and bootstrap them with the curves refitted.

    Args:
        counts: A table with `site`, `year`, `week` (`day` if `daily`) and `count`, with zeros, and any covariates.
            With `month` in their place it holds monthly counts, and with none of the three it holds annual totals.
        regions: Each site's region. A list of such mappings gives several sets of regions.
        method: How site indices are found: `gai`; `shared_curve`, `date` or `month` for counts without a full season;
            `auto` to choose among those from the design; or the older `two_stage_gam`, `site_gam` and `interpolation`.
        candidates: Alternative count models, each with the keywords of `model` that differ.
        criterion: What chooses among the candidates, year by year: `aic` or `qaic`.
        multi_year: Whether all years share one likelihood, so that `year` can enter the formulas.
        regional_curves: Whether each region gets its own flight curve.
        min_sites: How many surveyed sites that have ever held the species a year's index needs.
        daily: Whether to work in days rather than weeks. It applies only to the older methods.
        window: The years in the two-stage GAM's moving window. By default it takes them all.
        max_missing: The share of weeks that the per-site methods may impute.
        replicates: The number of bootstrap replicates. With 0 there are no intervals.
        resampling: How the sites are resampled: by `poisson` weights, or by `multinomial` draws.
        intervals: Whether each replicate's curves are refitted (`bootstrap`) or linearised (`hessian`).
        weeks: The season's first and last week. By default they are those in the table.
        seed: The source of all random numbers.
        totals: Annual totals with `site`, `year` and `count`, to sit beside weekly `counts`.
        effort: The name of a column to which the counts are proportional.
        effort_unit: `m` or `km`, which says that the effort is a length, so that indices are given per kilometre too.
        region_weights: Each region's weight. The national index is then the weighted mean of the regions' indices.
        base_year: The year in which `relative_index` is 100. By default it is the first.
        trend: Whether each year has its own effect (`yearly`), or they follow a `linear` or `smooth` trend. `auto`
            takes the smooth one for rotating panels.
        changepoints: The years in which a linear trend's slope changes, or `auto` to choose them from the counts.
        trend_by: A column with each site's habitat or other class. Each class has its own trend, and is a region.
        site_weights: A column that says how much of the land each site stands for.
        weighting: Whether those weights enter the `fit` and the totals, or only the `totals`, as in TRIM. The default
            is `totals` for a linear trend, and otherwise `fit`.
        count_method: A column with each count's method, whose effects are allowed for where they overlap in time.
        observer: A column with each count's observer, whose effects are allowed for.
        north: A column with each site's northing or latitude, which moves a shared curve's timing.
        model: The keywords of `fit_gai` that shape the count model. Here `broods` may also be `"auto"`.

    Returns:
        The species' tables, and the replicates of its index.
    """
    columns = UserColumns(count_method=count_method, observer=observer, north=north)
    require_method(method, daily=daily, multi_year=multi_year, has_effects=bool(columns.effects))
    require_choice("criterion", criterion, Criterion)
    require_choice("intervals", intervals, Intervals)
    require_choice("resampling", resampling, Draw)
    tables = [counts] if totals is None else [counts, totals]
    for table in tables:
        require_columns(table, ["site", "year"])
    if base_year is not None and not any(base_year in table["year"].to_numpy() for table in tables):
        raise InputError(f"base_year is {base_year}, which has no counts.")
    season = SeasonSettings(
        resampling=Resampling.of(seed, resampling, pd.concat(table["site"] for table in tables)),
        replicates=replicates,
        method=method,
        candidates=candidate_models(method, model, candidates),
        criterion=criterion,
        intervals=intervals,
        daily=daily,
        max_missing=max_missing,
    )
    settings = SeriesSettings(
        season=season,
        multi_year=multi_year,
        regional_curves=regional_curves,
        min_sites=min_sites,
        window=window,
        region_weights=tuple((region_weights or {}).items()),
        base_year=base_year,
        trend=TrendModel.of(trend, changepoints, weighting),
        effects=columns.effects,
    )
    settings.trend.require_within(sorted({year for table in tables for year in table["year"].unique()}))
    visits, annual = columns.visits_and_totals(counts, totals, method)
    effort_of_totals = effort if visits is None or (annual is not None and effort in annual) else None
    series = analyse(
        counts=None if visits is None else counts_for(visits, season, weeks, effort),
        totals=None if annual is None else Counts.annual(annual, effort_of_totals),
        sites=sites_of(tables, regions, _kilometres(counts, effort, effort_unit), weights=site_weights, kinds=trend_by),
        settings=settings,
        runner=run_here,
        species="",
    )
    return tabulate(series)


def _kilometres(counts: pd.DataFrame, effort: str | None, unit: str | None) -> dict[Any, float]:
    """The mean length of each site's walks."""
    if unit is None:
        return {}
    require_choice("effort_unit", unit, Literal["m", "km"])
    if effort is None:
        raise InputError("effort_unit needs effort, the name of the column of lengths.")
    walked = counts.dropna(subset="count")
    lengths = pd.Series(positive_numbers(walked, effort) / (1000 if unit == "m" else 1))
    return lengths.groupby(walked["site"].to_numpy()).mean().to_dict()
