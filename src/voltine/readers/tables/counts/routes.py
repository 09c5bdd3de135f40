"""Which sections each visit took, as far as the tables show."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from voltine.abundance.sections import Routes
from voltine.inference.arrays import Array
from voltine.inference.streams import keys
from voltine.readers.files.table import Table
from voltine.readers.tables.counts.replaced_sections import LOG_CHANCE, SectionYears, settle_replacements

_COMPLETE_VISITS, _FEWEST_ZEROS = 0.8, 0.2
"""A file lists every section that was walked if this many visits have all of the year's, and this many rows are zeros.
"""

_FEWEST_SPECIES = 5
"""Otherwise a section is closed over a run of years only if it held this many species, and the blank is beyond chance.
"""


@dataclass(frozen=True)
class SectionRows:
    """Rows that name a section. `section` is a place in `names`, which has each one's site number and name."""

    names: pd.MultiIndex
    visit: Array
    section: Array

    @classmethod
    def of(cls, table: Table, rows: Array, visit: Array, visits: pd.DataFrame) -> "SectionRows":
        """`rows` are positions, and `visit` follows them."""
        labels = table.names("section")
        code, site = labels.codes[rows].astype(np.int64), visits["site"].to_numpy(np.int64)[visit]
        section, pairs = pd.factorize(np.where(code < 0, -1, site * len(labels.categories) + code), sort=True)
        section, pairs = section - (pairs[0] < 0), pairs[pairs >= 0]
        sites, codes = np.divmod(pairs, max(len(labels.categories), 1))
        return cls(pd.MultiIndex.from_arrays([sites, labels.categories[codes]]), visit, section)

    def among(self, others: pd.MultiIndex) -> "SectionRows":
        """Numbered among these sections too."""
        names = self.names.union(others)
        return SectionRows(names, self.visit, np.append(names.get_indexer(self.names), -1)[self.section])

    def distinct(self) -> pd.DataFrame:
        pairs = pd.unique((self.visit.astype(np.int64) * len(self.names) + self.section)[self.section >= 0])
        return pd.DataFrame(dict(zip(("visit", "section"), np.divmod(pairs, len(self.names)), strict=True)))


def walked_in_counts(
    table: Table, found: SectionRows, visits: pd.DataFrame, *, species: Array, count: Array
) -> pd.DataFrame:
    """Each `visit` and `section` that was walked, from the counts' own rows, which `species` and `count` follow."""
    listed = found.distinct()
    listed = listed.assign(**{name: visits[name].to_numpy()[listed["visit"]] for name in ("site", "year")})
    of_year = listed.drop_duplicates(["section", "year"]).groupby(["site", "year"]).size()
    of_visit = listed.groupby(["site", "year", "visit"]).size()
    complete = (of_visit.to_numpy() == of_year.reindex(of_visit.index.droplevel("visit")).to_numpy()).mean()
    if complete >= _COMPLETE_VISITS and (count == 0).mean() >= _FEWEST_ZEROS:
        return listed[["visit", "section"]]
    named = (found.section >= 0) & (species >= 0) & (count > 0)
    pairs = pd.unique(found.section[named].astype(np.int64) * (species.max() + 1) + species[named])
    years = _open_years(table, listed, np.bincount(pairs // (species.max() + 1), minlength=len(found.names)))
    return visits[["site", "year"]].reset_index(names="visit").merge(years)[["visit", "section"]]


def _open_years(table: Table, listed: pd.DataFrame, n_species: Array) -> pd.DataFrame:
    """Each `site`, `section` and `year` but those in a run of blank years that chance cannot explain."""
    walks = listed.drop_duplicates("visit").groupby(["site", "year"]).size().rename("walks").reset_index()
    years = listed[["site", "section"]].drop_duplicates().merge(walks).sort_values(["section", "year"])
    years = years.join(listed.groupby(["section", "year"]).size().rename("used"), on=["section", "year"]).fillna(0)
    blank = years["used"] == 0
    run = ((blank != blank.shift()) | (years["section"] != years["section"].shift())).cumsum()
    in_use = years[~blank].groupby("section")[["used", "walks"]].sum()
    rate = years["section"].map(in_use["used"] / (in_use["walks"] + 2))
    unlikely = blank & (years["walks"].groupby(run).transform("sum") * np.log1p(-rate) < LOG_CHANCE)
    closed = unlikely & (n_species[years["section"]] >= _FEWEST_SPECIES)
    years = years.assign(log_chance=years["walks"] * np.log1p(-rate), closed=closed)
    closed, moved_sites = _with_replacements(years)
    unlikely &= ~years["site"].isin(moved_sites)
    if moved_sites:
        table.warn(
            f"{len(moved_sites):,} sites change most of their sections from one year to the next. The new route is "
            "taken to be like the old one. If it is not, give it a site name of its own."
        )
    for sections, sentence in (
        (years.loc[closed, "section"], "They are taken as not walked then."),
        (years.loc[unlikely & ~closed, "section"], "They hold too few species to tell, and are taken as walked."),
    ):
        if len(sections):
            table.warn(
                f"{sections.nunique():,} sections have nothing at all for years on end. {sentence} "
                "A visits table with a `section` column settles it, and `counts.effort: none` takes all as walked."
            )
    return years.loc[~closed, ["site", "section", "year"]]


def _with_replacements(years: pd.DataFrame) -> tuple[pd.Series, list[int]]:
    """Return whether each section is closed in each year, once replacements are settled, and the sites that moved."""
    closed = years["closed"].copy()
    moved_sites = []
    for site, rows in years[years.groupby("site")["closed"].transform("any")].groupby("site"):
        shape = (rows["section"].nunique(), -1)
        used, log_chance, is_closed = (
            rows[name].to_numpy().reshape(shape) for name in ("used", "log_chance", "closed")
        )
        settled = settle_replacements(SectionYears(used=used, log_chance=log_chance, is_closed=is_closed))
        closed[rows.index] = settled.is_closed.ravel()
        if settled.is_moved:
            moved_sites.append(site)
    return closed, moved_sites


def routes_of(walked: pd.DataFrame, names: pd.MultiIndex, visits: pd.DataFrame, lengths: Array) -> Routes | None:
    """None if no site's sections change. A visit that lists none is taken to follow its site's one before."""
    site, signature = visits["site"].to_numpy(), np.zeros(len(visits), np.uint64)
    np.add.at(signature, walked["visit"].to_numpy(), keys(range(len(names)))[walked["section"]])
    route = pd.Series(pd.factorize(signature)[0]).where(signature > 0)
    route = route.groupby(site).ffill().groupby(site).bfill()
    changing = (route.groupby(site).transform("nunique") > 1).to_numpy()
    if not changing.any():
        return None
    route_of_visit = np.full(len(visits), -1)
    route_of_visit[changing] = pd.factorize(route[changing])[0]
    parts = (
        walked.assign(route=route_of_visit[walked["visit"]]).query("route >= 0").drop_duplicates(["route", "section"])
    )
    site_of_section = names.get_level_values(0).to_numpy()
    size = pd.Series(lengths).fillna(pd.Series(lengths).groupby(site_of_section).transform("mean")).fillna(1).to_numpy()
    return Routes(
        route_of_visit=route_of_visit,
        route=parts["route"].to_numpy(),
        section=parts["section"].to_numpy(),
        site=site_of_section,
        size=size / np.bincount(site_of_section, size)[site_of_section],
    )
