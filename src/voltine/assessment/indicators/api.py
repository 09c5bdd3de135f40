"""Indicators from a table of species' indices."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from voltine.assessment.finished.standard_errors import draw_index
from voltine.assessment.index_series import IndexSeries, users_index_column
from voltine.assessment.indicators.chain import IndicatorChain
from voltine.assessment.indicators.recipes import recipe_of
from voltine.assessment.indicators.results import (
    NO_BASE_YEAR,
    IndicatorChange,
    IndicatorValues,
    SpeciesPart,
    assess_chain,
)
from voltine.assessment.tables import table_of_columns
from voltine.assessment.year_runs import YearCorrelation
from voltine.covariates.grid import NATIONAL
from voltine.errors import InputError
from voltine.inference.arrays import Array
from voltine.inference.frames import require_columns, table_of

_N_DRAWS = 1000


@dataclass(frozen=True)
class Indicator:
    """A multi-species indicator with its assessment.

    Attributes:
        values: A row for each year, as in `indicators.csv`: the `indicator` and its `smoothed` line, each with limits.
        trends: A row for each period, as in `indicator_trends.csv`: the smoothed line's change, and its `verdict`.
        species: A row for each period and species, as in `indicator_species.csv`: the species' own `yearly_change`, and
            its `influence` on the indicator's.
    """

    values: pd.DataFrame
    trends: pd.DataFrame
    species: pd.DataFrame


def assess_indicator(
    indices: pd.DataFrame,
    replicates: Mapping[str, Array] | None = None,
    *,
    recipe: str = "chained",
    base_year: int | None = None,
    cap: float | None = None,
    floor: float | None = None,
    short_term: int = 5,
    periods: Mapping[str, tuple[int, int]] | None = None,
    errors: str | None = None,
    seed: int = 1,
    year_correlation: float = 0.0,
) -> Indicator:
    """Combine species' indices into an indicator, and assess its change over the long and the short term.

    By default, each step from year to year is the geometric mean change of the species that have both years.

    Args:
        indices: One row for each species and year, with `species`, `year`, and either `log10_index` or `index`.
        replicates: Every species' replicates of that column, on (replicate, its rows). They must come from the same
            resampling of sites, as those of `abundance_index` with one seed do.
        recipe: `chained`, `capped`, `eu_grassland`, `uk_butterflies` or `msi`, as in the config's `indicators` section.
        base_year: The year that is 100, and in which the long term starts. By default it is the first.
        cap: The largest factor by which a species may change in a year. By default it is the recipe's.
        floor: The least share of its mean that a species' index takes. By default it is the recipe's.
        short_term: The number of years that the short term looks back.
        periods: More periods, each as a name with its first and last year.
        errors: The column of standard errors, on the scale of the index's column. Without `replicates`, 1,000 are drawn
            from these, independently for each species and year. `msi` takes a column `se` unasked.
        seed: The source of those draws.
        year_correlation: The lag-one correlation of good and bad years, for which the `verdict` allows.

    Returns:
        The indicator's yearly `values`, its `trends` over the periods, and the part that each of its `species` has.
    """
    column = users_index_column(indices)
    require_columns(indices, ["species", "year"], also=[column])
    if indices.duplicated(["species", "year"]).any():
        raise InputError("An indicator takes one row per species and year. Select one region.")
    if column == "index" and (indices[column] < 0).any():
        raise InputError("An index cannot be negative. If these are logarithms, call the column `log10_index`.")
    chosen_recipe = recipe_of(recipe, base_year=base_year, cap=cap, floor=floor)
    if errors is None and chosen_recipe.error_column in indices:
        errors = chosen_recipe.error_column
    if errors and not replicates:
        replicates = _drawn_from_errors(indices, column, errors, seed)
    n_replicates = len(next(iter(replicates.values()))) if replicates else 0
    chain = IndicatorChain(indices["year"].to_numpy(), n_replicates, chosen_recipe)
    for species, rows in indices.groupby("species"):
        draws = np.asarray(replicates.get(species, ())) if replicates else np.zeros((0, len(rows)))
        if draws.shape != (n_replicates, len(rows)):
            raise InputError(f"The replicates of '{species}' must be on ({n_replicates} replicates, {len(rows)} rows).")
        chain.add(species, IndexSeries.checked(rows, draws))

    correlation = YearCorrelation.chosen(year_correlation).typical
    result = assess_chain(chain, short_term=short_term, periods=periods or {}, year_correlation=correlation)
    if any(change.status == NO_BASE_YEAR for change in result.changes):
        raise InputError(f"base_year is {base_year}, in which the indicator has no value.")
    return Indicator(
        values=table_of_columns(IndicatorValues, [result.values]),
        trends=table_of(IndicatorChange, result.changes),
        species=table_of(SpeciesPart, result.species),
    )


def build_indicator(
    indices: pd.DataFrame,
    replicates: Mapping[str, Array] | None = None,
    *,
    recipe: str = "chained",
    base_year: int | None = None,
    cap: float | None = None,
    floor: float | None = None,
    errors: str | None = None,
    seed: int = 1,
) -> pd.DataFrame:
    """Combine species' indices into an indicator, and return just the `values` that `assess_indicator` gives.

    Args:
        indices: One row for each species and year, with `species`, `year`, and either `log10_index` or `index`.
        replicates: Every species' replicates of that column, on (replicate, its rows), from one resampling of sites.
        recipe: `chained`, `capped`, `eu_grassland`, `uk_butterflies` or `msi`.
        base_year: The year that is 100. By default it is the first.
        cap: The largest yearly factor of a species. By default it is the recipe's.
        floor: The least share of its mean that an index takes. By default it is the recipe's.
        errors: The column of standard errors from which to draw, if there are no `replicates`.
        seed: The source of those draws.

    Returns:
        A row for each year, as in `indicators.csv`.

    >>> table = pd.DataFrame({"species": list("aaabb"), "year": [1, 2, 3, 2, 3], "index": [1, 2, 2, 500, 2000]})
    >>> build_indicator(table)["indicator"].round().tolist()
    [100.0, 200.0, 400.0]
    """
    return assess_indicator(
        indices, replicates, recipe=recipe, base_year=base_year, cap=cap, floor=floor, errors=errors, seed=seed
    ).values


def _drawn_from_errors(indices: pd.DataFrame, column: str, errors: str, seed: int) -> dict[str, Array]:
    """Draw each species' replicates of `column`, as a run does for a table of finished indices."""
    require_columns(indices, [], also=[errors])
    if (indices[errors] < 0).any():
        raise InputError(f"The standard errors in '{errors}' cannot be negative.")
    is_logarithmic = column == "log10_index"
    replicates = {}
    for species, rows in indices.groupby("species"):
        index = rows[column].to_numpy(float)
        se = rows[errors].to_numpy(float)
        if is_logarithmic:
            index = 10**index
            se = np.log(10) * index * se
        years = rows["year"].to_numpy(int)
        draws = draw_index(index, se, years=years, n_replicates=_N_DRAWS, seed=seed, names=(species, NATIONAL))
        replicates[species] = np.log10(draws) if is_logarithmic else draws
    return replicates
