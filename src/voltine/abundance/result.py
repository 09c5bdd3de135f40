"""What the abundance analysis gives for one species."""

from dataclasses import dataclass

import pandas as pd

from voltine.covariates.grid import NATIONAL
from voltine.inference.arrays import Array


@dataclass(frozen=True, kw_only=True)
class AbundanceResult:
    """One species' tables, which have the columns of the workflow's less `species`, and its index's replicates."""

    index: pd.DataFrame
    fits: pd.DataFrame
    models: pd.DataFrame
    parameters: pd.DataFrame
    phenology: pd.DataFrame
    phenology_trends: pd.DataFrame
    sites: pd.DataFrame
    flight_curves: pd.DataFrame
    site_trends: pd.DataFrame
    design: pd.DataFrame
    effects: pd.DataFrame
    site_counts: pd.DataFrame
    site_dates: pd.DataFrame
    """These two are as in `AbundanceIndex`. The effects of the weather are estimated from them."""
    replicates: Array
    """Replicates of `log10_index`, on (replicate, row of `index`)."""
    last_year: int
    """The scheme's last surveyed year, in which the trends end even if the species' own counts stop earlier."""
    warnings: list[str]
    design_warnings: list[str]
    """These do not name the species, since many may share them."""

    def national_index(self) -> pd.DataFrame:
        """Return the national rows of `index`."""
        index = self.index
        return index[index["region"] == NATIONAL]
