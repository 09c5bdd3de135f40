"""The tables of one species' rates and parameters."""

import numpy as np
import pandas as pd

from voltine.covariates.grid import NATIONAL
from voltine.inference.arrays import Array, quantiles
from voltine.inference.smooths.slots import reported
from voltine.inference.smooths.terms.base import Parameter
from voltine.occupancy.colonisation import yearly
from voltine.occupancy.colonisation.averages import RegionSums
from voltine.occupancy.colonisation.fit import Fitted
from voltine.occupancy.colonisation.searches import Searches
from voltine.occupancy.colonisation.spec import PARAMETERS, QUANTITIES, RATES
from voltine.occupancy.space_time.area import Area
from voltine.occupancy.tables import RegionCoverage

_RESTS_ON = {"colonisation": "colonisation", "extinction": "extinction", "turnover": "colonisation"}


def near_zero_note(rates: list[str]) -> str:
    """Return the reason for the status `boundary`."""
    return f"the records cannot tell {' or '.join(rates)} from zero"


def empty_rates(regions: list[str], years: Array, status: str, reason: str) -> pd.DataFrame:
    """Return a row without numbers for each region, quantity and year that has it."""
    rows = pd.MultiIndex.from_product([[NATIONAL, *regions], QUANTITIES, years], names=["region", "quantity", "year"])
    table = rows.to_frame(index=False)
    if len(years):
        is_rate = table["quantity"].isin(QUANTITIES[:2])
        is_last = is_rate & (table["year"] == years[-1])
        is_first = (table["quantity"] == "turnover") & (table["year"] == years[0])
        table = table[~is_last & ~is_first]
    return table.assign(estimate=np.nan, lower=np.nan, upper=np.nan, status=status, n_sites=0, reason=reason)[RATES]


def rate_table(
    area: Area,
    searches: Searches,
    sums: RegionSums,
    random: np.random.Generator,
    *,
    near_zero: list[str],
    min_region_cells: int,
) -> pd.DataFrame:
    """Return each region's quantities in each year, with their limits and statuses. `near_zero` names rates."""
    table = empty_rates(area.regions.names, area.years, "ok", "")
    region, _, year = np.unravel_index(table.index, (len(sums.at_mode), len(QUANTITIES), len(area.years)))
    estimate = yearly.quantities(sums.at_mode)
    lower, upper = yearly.limits(estimate, yearly.quantities(sums.drawn, random))
    visited = [searches.cell[searches.year == place] for place in range(len(area.years))]
    coverage = RegionCoverage.of(visited, area.regions, inside=None, min_cells=min_region_cells)
    table = table.assign(
        estimate=estimate.ravel()[table.index],
        lower=lower.ravel()[table.index],
        upper=upper.ravel()[table.index],
        n_sites=coverage.n_sites[region, year],
    )
    for rate in near_zero:
        rows = table["quantity"].map(_RESTS_ON) == rate
        table.loc[rows, ["status", "reason"]] = "boundary", near_zero_note([rate])
        table.loc[rows & table["lower"].notna(), "lower"] = 0.0
    few = f"fewer than {min_region_cells} of the region's cells were visited, so its rates rest on those around it"
    table.loc[coverage.too_few[region, year], ["status", "reason"]] = "too_few_sites", few
    none = "the region has no visited cell that this could apply to"
    table.loc[table["estimate"].isna(), ["status", "reason"]] = "too_few_data", none
    return table.reset_index(drop=True)


def with_earlier_years(rates: pd.DataFrame, regions: list[str], years: Array) -> pd.DataFrame:
    """Add a row for each of the years before the fit's, which were left out as they are long before any record."""
    keys = ["region", "quantity", "year"]
    table = empty_rates(regions, years, "not_fitted", "the species was first recorded some years later")
    table = table.set_index(keys)
    fitted = rates.set_index(keys)
    table.loc[fitted.index] = fitted
    return table.reset_index()[RATES]


def parameter_table(fitted: Fitted) -> pd.DataFrame:
    """Return the coefficients, the deviations and the year effects. Only the last have a `year`."""
    model = fitted.model
    points = np.vstack([fitted.smooth.mode, fitted.draws])  # every parameter is worked out at each of these
    of_terms = reported(model.designs, model.slots, points)
    rows = [row for row in of_terms if row.year is None]
    deviations = np.vstack([fitted.smooth.deviations, fitted.deviations])
    for prior, values in zip(model.slots.penalties, deviations.T, strict=True):
        if prior.estimated and prior.size:
            rows.append(Parameter(f"sd:{prior.name}", values))
    rows.append(Parameter("sd:detection_cells", model.tau(points)))
    rows += [row for row in of_terms if row.year is not None]
    table = pd.DataFrame(
        [(row.year, row.name, row.values[0], row.values[1:].std(ddof=1), *quantiles(row.values[1:])) for row in rows],
        columns=PARAMETERS,
    )
    return table.astype({"year": "Int64"})
