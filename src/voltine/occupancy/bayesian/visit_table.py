"""A species' visits, as the table that the Bayesian model takes."""

import pandas as pd

from voltine.inference.streams import stream
from voltine.occupancy.sightings import Sightings


def visit_table(
    sightings: Sightings, species: str, years: list[int], *, max_visits: int | None, seed: int
) -> pd.DataFrame:
    """List the visits of some years that fall within the species' flight months, which are taken from all its years.

    Args:
        sightings: The species' place in the visits.
        species: Its name, from which the thinning of crowded cells takes its random numbers.
        years: The years that are wanted.
        max_visits: The most visits to keep for a cell and year, or None for no limit.
        seed: The run's seed.

    Returns:
        A row for each visit, with `site`, `year`, `detected` and `list_length`.
    """
    parts = []
    for year in years:
        history = sightings.history(year, max_visits, stream(seed, "visits", species, year), pooled=True)
        columns = {
            "site": history.cells[history.site],
            "year": year,
            "detected": history.detected,
            "list_length": history.covariates["list_length"],
        }
        parts.append(pd.DataFrame(columns))
    return pd.concat(parts, ignore_index=True)
