"""A study's areas, with covariates that keep the differences between years.

Occupancy takes its covariates standardised year by year, under which no year is warmer than another. That is just what
a rate of colonisation may follow. So here a yearly covariate stays in its own units, less its mean over all the years.
"""

import functools
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from voltine.covariates.landscape import Covariate, Landscape
from voltine.occupancy.space_time.species_tasks import Areas
from voltine.occupancy.study import Study


@dataclass
class _Centred(Covariate):
    """A covariate that enters formulas less `centre`."""

    centre: float = 0.0

    def prepared(self, *, numeric: bool) -> tuple[pd.Series, tuple[str, ...]]:
        column, notes = super().prepared(numeric=numeric)
        return pd.Series(self.real() - self.centre) if numeric and not self.is_factor else column, notes

    @functools.cached_property
    def fingerprint(self) -> str:
        """The covariate's own, with its centre."""
        own = super().fingerprint
        return f"{own} {self.centre!r}" if own else ""


def areas_across_years(study: Study) -> Areas:
    """Return the study's areas, in which each yearly covariate is centred on its mean over the years with visits."""

    @functools.cache
    def centre(name: str) -> float:
        yearly = (study.landscape(year).covariate(name) for year in np.unique(study.visits.year).tolist())
        means = [covariate.real().mean() for covariate in yearly if covariate.fingerprint]
        return float(np.mean(means)) if means else 0.0

    @functools.lru_cache(maxsize=3)
    def landscape(year: int) -> Landscape:
        usual = study.landscape(year)

        @functools.cache
        def covariate(name: str) -> Covariate:
            own = usual.covariate(name)
            if name not in study.yearly_covariates:
                return own
            return _Centred(name, own.values, own.reference, own.labels, own.is_factor, centre=centre(name))

        return Landscape(covariate, usual.n_cells, usual.reference)

    return Areas(replace(study, landscape=landscape))
