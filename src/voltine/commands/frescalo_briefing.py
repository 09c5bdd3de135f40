"""What `voltine check` says about the records as Frescalo takes them."""

import pandas as pd

from voltine.config.frescalo import Frescalo
from voltine.frescalo.squares import SquareRecords
from voltine.frescalo.trends import FEWEST_RECORDS


def periods(found: SquareRecords) -> pd.DataFrame:
    """Tabulate each period's squares, species and distinct records."""
    by_period = found.named().groupby("period", observed=False)
    table = by_period.agg(squares=("site", "nunique"), species=("species", "nunique"), records=("site", "size"))
    return table.reset_index()


def species(settings: Frescalo, found: SquareRecords) -> pd.DataFrame:
    """Tabulate each species' distinct records and squares, and the periods that its trend can span."""
    by_species = found.named().groupby("species", observed=False)
    table = by_species.agg(records=("site", "size"), squares=("site", "nunique"), periods=("period", "nunique"))
    n_periods = found.records["period"].nunique()
    table["usable periods"] = n_periods * ((table["records"] >= FEWEST_RECORDS) & (n_periods > 1))
    table.index = table.index.astype(str)
    return table.loc[settings.selected(found.species)].reset_index()
