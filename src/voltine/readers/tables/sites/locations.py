"""Where the counted sites are, and their covariates."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from voltine.config.tables import TableSource
from voltine.covariates.geometry import metres_per_unit
from voltine.covariates.grid import NATIONAL
from voltine.errors import InputError
from voltine.inference.arrays import Array
from voltine.readers.files.cells import distinct
from voltine.readers.files.header import TableKind
from voltine.readers.files.table import Table, read_table
from voltine.readers.layouts import roles
from voltine.readers.ledger import Ledger
from voltine.readers.tables.sites.links import split_by_route
from voltine.readers.values.covariates import per_group, read_covariates
from voltine.readers.values.places import read_locations
from voltine.scheme.names import tidy_name

_LAYOUT = TableKind("sites", roles.SITES, ("site",), extras=True, lenient=frozenset({"site_name"}))
_MAX_SPREAD = 20_000
"""Metres between the rows of one site beyond which they cannot be one transect."""


@dataclass(frozen=True)
class SiteRows:
    """A sites table, with each row's place among the counted sites, or −1."""

    table: Table
    site: Array

    @property
    def rows(self) -> Array:
        return np.flatnonzero(self.site >= 0)

    def described(self, n_sites: int, crs: str | None) -> tuple[pd.DataFrame, str | None]:
        """Each site's x, y and covariates, and their CRS. A site's sections are averaged."""
        rows, site = self.rows, self.site[self.rows]
        places, crs = locate_sites(self.table, rows, site, n_sites, crs)
        return places.join(per_group(read_covariates(self.table, rows), site, n_sites)), crs

    def titles(self, n_sites: int) -> Array:
        """Return what people call each site, or "" if the table gives only its code. The first name is taken."""
        names = self.table.names("site_name")
        rows = self.rows[~names.isna()[self.rows]][::-1]
        titles = np.full(n_sites, "", object)
        titles[self.site[rows]] = np.asarray(names, object)[rows]
        return titles


def read_site_rows(
    source: TableSource, names: pd.Index, ledger: Ledger, named: tuple[str, ...], *, routed: bool
) -> SiteRows:
    """`names` are the counted sites, and `named` the columns that the config asks for."""
    table = read_table(source, replace(_LAYOUT, named=named), ledger)
    if routed:
        split_by_route(table)
    listed = table.names("site")
    site = recoded(listed, names)
    table.tally.drop(listed.isna(), "no site")
    table.tally.drop(site < 0, "site never visited")
    rows = np.flatnonzero(table.tally.kept)
    absent = names.delete(np.unique(site[rows]))
    if len(absent):
        (table.warn if len(absent) > len(names) / 2 else table.note)(
            f"{len(absent):,} of the {len(names):,} counted sites are missing from the sites table "
            f"({', '.join(absent[:5])}{', …' if len(absent) > 5 else ''}). They are in the national index only."
        )
    if len(rows) > len(names) - len(absent):
        table.note("where a site has several rows, their locations and numbers are averaged.")
    return SiteRows(table, np.where(table.tally.kept, site, -1))


def region_labels(table: Table, title: str, rows: Array, site: Array, names: pd.Index) -> Array:
    """Each site's region as text, or "" for a site without rows. `site` follows `rows`, which are positions."""
    present = np.asarray(table.extras[title].is_valid())[rows]
    codes, texts = distinct(table.extras[title])
    rows, site, labels = rows[present], site[present], texts.map(tidy_name).to_numpy(object)[codes[rows[present]]]
    by_site = np.full(len(names), "", object)
    by_site[site] = labels
    faults = {
        "has no region. Name one, or leave the site out of the table to have it in the national index only": labels
        == "",
        "is in two regions. Give all of a site's rows the same one": labels != by_site[site],
        f"is in a region called '{NATIONAL}', which names the whole study area. Rename it": labels == NATIONAL,
    }
    for fault, wrong in faults.items():
        if wrong.any():
            raise InputError(
                f"{table.where(rows[wrong.argmax()], title)}: site '{names[site[wrong.argmax()]]}' {fault}."
            )
    return by_site


def locate_sites(
    table: Table, rows: Array, site: Array, n_sites: int, crs: str | None
) -> tuple[pd.DataFrame, str | None]:
    """The mean x and y of each site's rows (positions), and their CRS."""
    if not table.roles.keys() & roles.LOCATION.keys():
        return pd.DataFrame(np.nan, index=range(n_sites), columns=["x", "y"]), crs
    chosen = np.zeros(len(table), bool)
    chosen[rows] = True
    locations = read_locations(table)
    crs = crs or locations.infer_crs(chosen)
    x, y = locations.on(crs, chosen)
    unreadable = chosen & np.isnan(x) & ~locations.blank
    if unreadable.any():
        line = table.tally.line[np.argmax(unreadable)]
        table.note(f"{unreadable.sum():,} locations cannot be read and are left unknown, first at line {line}.")
    points = pd.DataFrame({"x": x[rows], "y": y[rows]})
    by_site = points.groupby(site)
    spread = (by_site.max() - by_site.min()).max(axis=1) * metres_per_unit(crs)
    scattered = spread.index[spread > _MAX_SPREAD]
    places = per_group(points, site, n_sites)
    if len(scattered):
        line = table.tally.line[rows[np.argmax(np.isin(site, scattered))]]
        table.note(
            f"{len(scattered):,} sites have rows over {_MAX_SPREAD // 1000} km apart and are left without a location, "
            f"first at line {line}."
        )
        places.loc[scattered] = np.nan
    return places, crs


def recoded(labels: pd.Categorical, names: pd.Index) -> Array:
    """Each label's place in `names`, or −1."""
    return np.append(names.get_indexer(labels.categories), -1).astype(np.int32)[labels.codes]
