"""A table of repeat visits, sorted into runs by site, for models with a site formula and a visit formula."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from voltine.errors import InputError
from voltine.inference.arrays import Array, run_starts
from voltine.inference.formulas.arithmetic import arithmetic
from voltine.inference.formulas.design import Columns, Design, build_design
from voltine.inference.formulas.scaling import Scaling
from voltine.inference.formulas.syntax import variables
from voltine.inference.formulas.units import REAL
from voltine.inference.frames import require_columns, whole_counts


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
        labels, made = visits["site"].to_numpy(), ~np.isnan(values)
        if not made.any():
            raise InputError(f"The column '{response}' is empty.")
        order, starts, names = _runs(labels if made.all() else labels[made])
        if made.all() and isinstance(order, slice):
            visits = visits.copy(deep=False)
        else:
            rows = np.flatnonzero(made)[order]
            visits, values = visits.take(rows), values[rows]
        if sites is None:
            sites = visits.take(starts[:-1])
            for name in set(variables(by_site)) & set(visits):
                grouped = visits[name].groupby(np.repeat(np.arange(len(names)), np.diff(starts)))
                if (grouped.nunique() > 1).any():
                    raise InputError(f"'{name}' changes within a site, so it can enter `detection` only.")
                sites[name] = grouped.first().to_numpy()
        else:
            sites = _rows_of(sites, names)
            for name in (set(variables(by_visit)) & set(sites)) - set(visits):
                visits[name] = np.repeat(sites[name].to_numpy(), np.diff(starts))
        return cls(sites.set_axis(pd.Index(names, name="site")), visits, values, starts)


def _rows_of(sites: pd.DataFrame, names: Array) -> pd.DataFrame:
    require_columns(sites, ["site"])
    listed = pd.Index(sites["site"])
    if listed.equals(pd.Index(names)):
        return sites
    if not listed.is_unique or (places := listed.get_indexer(names)).min() < 0:
        raise InputError("`sites` needs exactly one row for each site in `visits`.")
    return sites.take(places)


def _runs(labels: Array) -> tuple[Array | slice, Array, Array]:
    """The order that sorts the labels, where each one's run then begins, and the distinct labels."""
    if labels.dtype.kind in "iu" and (labels[1:] >= labels[:-1]).all():  # already in order, so nothing need be hashed
        starts = np.flatnonzero(np.concatenate([[True], labels[1:] != labels[:-1], [True]]))
        return slice(None), starts, labels[starts[:-1]]
    codes, names = pd.factorize(labels, sort=True)
    order = np.argsort(codes, kind="stable")
    return order, run_starts(codes[order], len(names)), names


def scaled_columns(formula: str, frame: pd.DataFrame) -> tuple[Columns, Design, Scaling]:
    """A formula's columns, with gaps filled but covariates in their own units."""
    scaling = Scaling.learn(frame, [formula], standardise=False)
    if scaling.notes:
        real = {name: frame[name].to_numpy() for name in frame if str(name).startswith(REAL)}
        frame = scaling.apply(frame).assign(**real)
    design, matrix = build_design(formula, frame)
    return Columns(design.columns, matrix), design, scaling


def scaled_arrays(formula: str, covariates: Mapping[str, Array], n_rows: int) -> tuple[Columns, Design, Scaling]:
    """Do as `scaled_columns` does, from arrays. Plain arithmetic on numbers without gaps needs no table."""
    plain = arithmetic(formula)
    if plain and all(values.dtype.kind in "fiu" for values in covariates.values()):
        means = {name: float(values.sum(dtype=float)) / n_rows for name, values in covariates.items()}
        if all(map(math.isfinite, means.values())):
            return Columns(plain.names, plain.matrix(covariates, n_rows)), Design(formula, plain.names), Scaling(means)
    return scaled_columns(formula, pd.DataFrame(covariates, index=pd.RangeIndex(n_rows), copy=False))
