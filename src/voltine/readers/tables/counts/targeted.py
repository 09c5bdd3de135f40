"""Surveys of one species or a few, which only the pattern of their rows tells from walks for all species."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from voltine.errors import InputError
from voltine.inference.arrays import Array
from voltine.readers.files.table import Table
from voltine.readers.tables.counts.searches import Searches

_REMEDY = (
    "A column `target species` that says what each walk looked for settles it, and `counts.zeros: implied` says that "
    "every walk looked for every species."
)
_MOSTLY, _NEARLY_ALL, _HABIT = 0.8, 0.95, 0.05
_FEWEST_WALKS = 6
_MANY_WALKS = 10
_MANY_MISSED = 5
"""A method does not look for a species that it never lists, if the other methods' rate would give it so many."""
_CHANCE = 1e-4
_SEVERAL_SPECIES = 3
_NEAR_DAYS = 21
_MOST_OF_A_SEASON = 2 / 3
_BUSY, _QUIET = 5, 2
"""Individuals of the other species on a walk."""


@dataclass(frozen=True)
class Walks:
    """Some of a survey's visits, and their counts."""

    visits: pd.DataFrame
    """The site, year, day and method (a code, or −1) of each, indexed by its number."""
    counts: pd.DataFrame

    def among(self, is_chosen: Array) -> "Walks":
        """Keep the visits in a mask that follows all the survey's."""
        if is_chosen.all():
            return self
        return Walks(self.visits[is_chosen[self.visits.index]], self.counts[is_chosen[self.counts["visit"]]])

    @cached_property
    def rows(self) -> pd.DataFrame:
        """The counts that were made, each with its visit's columns and its number of species in `n_species`."""
        rows = self.counts[self.counts["count"] >= 0].join(self.visits, on="visit")
        return rows.assign(n_species=rows.groupby("visit")["species"].transform("size"))

    @cached_property
    def lone_share(self) -> float:
        """The share of the walks with any row that have only one."""
        return float((self.rows["n_species"] == 1).sum() / max(self.rows["visit"].nunique(), 1))


def add_targeted(table: Table, walks: Walks, searches: Searches, species: list[str], is_hidden: Array) -> None:
    """Add the undecided walks that looked for some species only. `is_hidden` follows `species`."""
    if len(species) < 2:
        return
    _add_targeted_methods(table, walks.among(searches.undecided), searches, species)
    if _all_have_one_target(table, walks.among(searches.undecided)):
        searches.add(searches.undecided, [])
        return
    walks = walks.among(searches.undecided)
    is_hidden_row = is_hidden[walks.counts["species"]]
    targets = _targets(Walks(walks.visits, walks.counts[~is_hidden_row]))
    for code, visits in targets.groupby(targets).groups.items():
        searches.add(visits.to_numpy(), [code])
        table.warn(
            f"{len(visits):,} walks list only '{species[code]}' where other species are usually found, so they are "
            f"taken as surveys of it alone, and are no zeros for the others. {_REMEDY}"
        )
    if is_hidden_row.any() and len(walks.visits) > walks.counts["visit"].nunique() and is_hidden[_targets(walks)].any():
        table.warn(f"some walks seem to be for a sensitive species alone, but may be zeros for the others. {_REMEDY}")
    _warn_of_lone_zeros(table, walks.among(searches.undecided), species)


def _add_targeted_methods(table: Table, walks: Walks, searches: Searches, species: list[str]) -> None:
    """Add the methods whose walks each list one species, or that never list species which the others find there."""
    method = walks.visits["method"].reindex(range(len(searches.kind))).to_numpy()
    codes = walks.visits["method"].unique()
    for code in codes[codes >= 0] if len(codes) > 1 else ():
        own = walks.among(method == code)
        others = walks.among(method != code)
        if own.rows["visit"].nunique() >= _MANY_WALKS and own.lone_share >= _NEARLY_ALL and others.lone_share <= 0.5:
            _add_by_site(own, searches)
        elif len(unsought := _never_listed(own, others)):
            searches.add(own.visits.index.to_numpy(), ~np.isin(np.arange(len(species)), unsought))
        else:
            continue
        table.warn(
            f"{len(own.visits):,} walks are by a method that lists only some species, so they are no zeros for the "
            f"others. If the column only says how each species is found, set `columns: {{method: null}}`. {_REMEDY}"
        )


def _add_by_site(own: Walks, searches: Searches) -> None:
    """Take each walk to have looked for its site's one species, or where a site has several, only for its own."""
    searches.add(own.visits.index.to_numpy(), [])
    pairs = own.rows[["site", "species"]].drop_duplicates()
    of_site = pairs.drop_duplicates("site", keep=False).set_index("site")["species"]
    if pairs["species"].nunique() == 1:
        of_site = pd.Series(pairs["species"].iloc[0], own.visits["site"].unique())
    for code, visits in own.visits.groupby(own.visits["site"].map(of_site)).groups.items():
        searches.add(visits.to_numpy(), [int(code)])


def _never_listed(own: Walks, others: Walks) -> Array:
    """Return the species that some walks never list, although the others often find them at those sites and years."""
    site_year = ["site", "year"]
    share = own.visits.groupby(site_year).size() / others.visits.groupby(site_year).size()
    found = others.rows[others.rows["count"] > 0].join(share.rename("expected"), on=site_year)
    expected = found.groupby("species")["expected"].sum()
    is_listed = expected.index.isin(own.counts["species"])
    is_apart = len(own.rows) > 0 and not is_listed.any()
    return expected.index[~is_listed & ((expected > 0) if is_apart else (expected >= _MANY_MISSED))].to_numpy()


def _all_have_one_target(table: Table, walks: Walks) -> bool:
    """Return whether each walk is a survey of the species that it lists. Stop if so, but their zeros are lacking."""
    rows = walks.rows
    n_listed = rows["visit"].nunique()
    if n_listed < _FEWEST_WALKS or walks.lone_share < _MOSTLY:
        return False
    is_lone_zero = (rows["count"] == 0) & (rows["n_species"] == 1)
    n_with_zeros = (is_lone_zero.groupby(rows["species"]).mean() >= _HABIT).sum()
    n_shared = n_listed - (rows["n_species"] == 1).sum()
    are_apart = _expected_shared(rows) >= _MANY_WALKS + 10 * n_shared
    if n_with_zeros < 2 and not are_apart:
        return False
    evidence = f"{walks.lone_share:.0%} of the walks with any row list just one species"
    if n_with_zeros < 2 or len(walks.visits) - walks.counts["visit"].nunique() > _HABIT * len(walks.visits):
        raise InputError(
            f"{table.headers[0].where}: {evidence}, as surveys of single species do, but it is not clear which species "
            f"each empty walk missed. {_REMEDY} If every walk has a row of its species, set `counts.zeros: listed`."
        )
    table.warn(
        f"{evidence}, and several species have zeros of their own. So each walk is taken as a survey of its species "
        "alone. Set `counts.zeros` to `listed` to confirm it, or to `implied` if every walk looked for every species."
    )
    return True


def _expected_shared(rows: pd.DataFrame) -> float:
    """Return how many walks would have two species, if each turned up independently at its sites and times of year."""
    rows = rows.assign(period=rows["day"] // _NEAR_DAYS)
    n_walks = rows.groupby(["site", "period"])["visit"].nunique()
    n_found = rows[rows["count"] > 0].groupby(["site", "period", "species"]).size()
    commonest = n_found.groupby(["site", "period"]).max()
    return float((commonest * (n_found.groupby(["site", "period"]).sum() - commonest) / n_walks).sum())


def _targets(walks: Walks) -> pd.Series:
    """Return the species of each walk that looked for one alone, among walks for all, indexed by the walk's number."""
    targets = pd.concat([_lone_years(walks), _lone_walks(walks)])
    return targets[~targets.index.duplicated()].astype(int)


def _lone_years(walks: Walks) -> pd.Series:
    """Find the years in which a site lists one species, too often for a site that has several in its other years.

    A site that never has another species is compared with the other sites, but only if it writes its species' zeros.
    Empty walks through the whole season show a site that had no other species yet, and not a survey of that one.
    """
    if walks.rows.empty:
        return pd.Series(dtype=int)
    rows = walks.rows.assign(is_zero=walks.rows["count"] == 0, is_shared=walks.rows["n_species"] > 1)
    years = rows.groupby(["site", "year"]).agg(
        n_species=("species", "nunique"), species=("species", "min"), has_zero=("is_zero", "any")
    )
    per_walk = rows.drop_duplicates("visit").groupby(["site", "year"])["is_shared"]
    years = years.assign(n_walks=per_walk.size(), n_shared=per_walk.sum())
    days = walks.visits.groupby(["site", "year"])["day"]
    years = years.assign(span=days.max() - days.min(), n_visits=days.size()).reset_index()
    mixed = years[years["n_species"] > 1]
    is_whole_season = (years["span"] >= _MOST_OF_A_SEASON * mixed["span"].median()) & ~years["has_zero"]
    lone = years[(years["n_species"] == 1) & ~(is_whole_season & (years["n_visits"] > years["n_walks"]))]
    if mixed.empty or lone.empty:
        return pd.Series(dtype=int)
    of_site = mixed.groupby("site").agg(usual=("n_species", "median"), shared=("n_shared", "sum"), n=("n_walks", "sum"))
    rate = lone["site"].map(of_site["shared"] / (of_site["n"] + 1))
    usual = lone["site"].map(of_site["usual"])
    is_alone = rate.isna() & lone.groupby(["site", "species"])["has_zero"].transform("any")
    rate = rate.mask(is_alone, mixed["n_shared"].sum() / (mixed["n_walks"].sum() + 1))
    usual = usual.mask(is_alone, mixed["n_species"].median())
    chance = (1 - rate) ** lone.groupby(["site", "species"])["n_walks"].transform("sum")
    targeted = lone[(usual > _SEVERAL_SPECIES) & (rate >= 0.5) & (chance < _CHANCE)]
    return walks.visits.join(targeted.set_index(["site", "year"])["species"], on=["site", "year"])["species"].dropna()


def _lone_walks(walks: Walks) -> pd.Series:
    """Find the walks of one species between busy walks, where they far outnumber those with just a few others.

    Bad weather gives walks with none, one or two of the other species about equally often. A survey of one species
    gives only the first kind.
    """
    rows = walks.rows
    lone = rows[rows["n_species"] == 1]
    n_found = lone[lone["count"] > 0].groupby("species").size()
    visits = walks.visits.assign(total=rows.groupby("visit")["count"].sum()).fillna({"total": 0})
    parts = [pd.Series(dtype=int)]
    for code in n_found.index[n_found >= _MANY_WALKS]:
        own = rows[rows["species"] == code].set_index("visit")["count"].reindex(visits.index, fill_value=0)
        others = visits["total"] - own
        is_lone = visits.index.isin(lone["visit"][lone["species"] == code])
        is_tested = (own > 0) & (_least_nearby(visits, others.mask(is_lone)) >= _BUSY)
        n_quiet = (is_tested & ~is_lone & (others <= _QUIET)).sum()
        if (is_tested & is_lone).sum() >= _MANY_WALKS + 4 * n_quiet:
            is_at_site = visits["site"].isin(visits["site"][is_tested & is_lone])
            parts.append(pd.Series(code, visits.index[is_lone & is_at_site]))
    return pd.concat(parts)


def _least_nearby(visits: pd.DataFrame, values: pd.Series) -> pd.Series:
    """Return the lesser value of the nearest walks before and after that have one, or NaN unless both are near."""
    site_year = visits.groupby(["site", "year"]).ngroup()
    known = pd.DataFrame({"value": values, "day": visits["day"].where(values.notna())})
    before = known.groupby(site_year).shift(1).groupby(site_year).ffill()
    after = known.groupby(site_year).shift(-1).groupby(site_year).bfill()
    is_near = (visits["day"] - before["day"] <= _NEAR_DAYS) & (after["day"] - visits["day"] <= _NEAR_DAYS)
    return np.minimum(before["value"], after["value"]).where(is_near)


def _warn_of_lone_zeros(table: Table, walks: Walks, species: list[str]) -> None:
    """Warn of many walks whose only row is a zero, which may mark an empty walk or a survey of that species."""
    lone_zeros = walks.rows[(walks.rows["count"] == 0) & (walks.rows["n_species"] == 1)]
    if len(lone_zeros) >= max(_MANY_WALKS, _HABIT * len(walks.visits)):
        table.warn(
            f"{len(lone_zeros):,} walks have only a zero of one species, such as "
            f"'{species[lone_zeros['species'].mode()[0]]}', and may have looked for no other. {_REMEDY}"
        )
