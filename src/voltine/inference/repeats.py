"""A table of repeat visits, sorted into runs by site, for models with a site formula and a visit formula."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from voltine.errors import InputError
from voltine.inference.arrays import Array, run_starts
from voltine.inference.design import Columns, Design, build_design
from voltine.inference.formula import variables
from voltine.inference.frames import require_columns, whole_counts
from voltine.inference.scaling import Scaling


@dataclass(frozen=True)
class Repeats:
    """`visits` and `values` have a row per visit that was made, and `sites` a row per run."""

    sites: pd.DataFrame
    visits: pd.DataFrame
    values: Array
    starts: Array

    @classmethod
    def of(cls, visits: pd.DataFrame, response: str, sites: pd.DataFrame | None, by_site: str, by_visit: str) -> Self:
        """An empty `response` means no visit. Site covariates are among the visits' columns, or else in `sites`."""
        require_columns(visits, ["site"], also=[response])
        values = whole_counts(visits[response], response)
        made = np.flatnonzero(~np.isnan(values))
        if not len(made):
            raise InputError(f"The column '{response}' is empty.")
        site, names = pd.factorize(visits["site"].to_numpy()[made], sort=True)
        order = np.argsort(site, kind="stable")
        in_order = len(made) == len(values) and bool((site[1:] >= site[:-1]).all())
        starts, site, visits = (
            run_starts(site[order], len(names)),
            site[order],
            visits.copy(deep=False) if in_order else visits.take(made[order]),
        )
        if sites is None:
            sites = visits.take(starts[:-1])
            for name in set(variables(by_site)) & set(visits):
                grouped = visits[name].groupby(site)
                if (grouped.nunique() > 1).any():
                    raise InputError(f"'{name}' changes within a site, so it can enter `detection` only.")
                sites[name] = grouped.first().to_numpy()
        else:
            require_columns(sites, ["site"])
            listed = pd.Index(sites["site"])
            if not listed.is_unique or (rows := listed.get_indexer(names)).min() < 0:
                raise InputError("`sites` needs exactly one row for each site in `visits`.")
            sites = sites.take(rows)
            for name in (set(variables(by_visit)) & set(sites)) - set(visits):
                visits[name] = sites[name].to_numpy()[site]
        return cls(sites.set_axis(pd.Index(names, name="site")), visits, values[made[order]], starts)


def scaled_columns(formula: str, frame: pd.DataFrame) -> tuple[Columns, Design, Scaling]:
    """A formula's columns, with gaps filled but covariates in their own units."""
    scaling = Scaling.learn(frame, [formula], standardise=False)
    design, matrix = build_design(formula, scaling.apply(frame))
    return Columns(design.columns, matrix), design, scaling
