"""What `voltine check` says about a table of finished indices."""

import pandas as pd

from voltine.assessment.index_series import FEWEST_YEARS
from voltine.commands.briefing import span_of
from voltine.config.indices import Indices
from voltine.scheme.years import spans
from voltine.store.work.finished_indices import IndexRows


def contents(table: IndexRows) -> list[str]:
    """Say which species, years and regions the table has, and where the limits will come from."""
    errors = "Replicates will be drawn from the indices' errors."
    if not table.has_errors:
        errors = "There are no errors, so trends take their limits from the scatter of the years."
    regions = ", ".join(table.regions) or "none"
    return [f"{len(table.species)} species. Years: {spans(table.years)}. Regions: {regions}.", errors]


def indexed_species(section: Indices, table: IndexRows) -> pd.DataFrame:
    """Tabulate each species' indices. Its years are usable if there are enough of them for a trend."""
    rows = []
    for name in section.selected(table.species):
        own = table.of(name)
        wanted = section.for_species(name).years
        n_years = sum(year in wanted for year in set(own["year"]))
        usable = n_years if n_years >= FEWEST_YEARS else 0
        rows.append((name, len(own), own["region"].nunique(), span_of(own["year"].to_numpy()), usable))
    return pd.DataFrame(rows, columns=["species", "indices", "series", "years", "usable years"])
