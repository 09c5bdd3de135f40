"""Counts by two methods at one site and time are two visits."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from voltine.errors import InputError
from voltine.inference.arrays import Array
from voltine.readers.files.cells import Text, distinct, is_missing, stacked
from voltine.readers.files.table import Table
from voltine.readers.layouts.spelling import word_key
from voltine.readers.values.labels import merged_labels

_FEW_METHODS = 10
_VISITS_OF_A_METHOD = 5
"""A guessed column with more values than the first, and fewer visits than this for each, describes single visits."""
_MANY_DIVIDED = 0.2
_COUNTED_TWICE = 0.4
"""Of two counts of one place, the longer list has at least this share of the shorter one's species."""
_ENOUGH_VISITS = 5


@dataclass(frozen=True, kw_only=True)
class Division:
    """The visits, once those with several methods have been divided."""

    origin: Array
    """The visit that each new one was part of."""
    of_counts: Array
    """The new visit of each row of the counts, or −1."""
    of_listing: Array
    """The same for the rows of any visits table."""
    lender: Array
    """The visit whose rows of the visits table describe each one. It is itself, unless those give no method."""


def read_methods(text: Text) -> pd.Categorical:
    """Return a column's methods, of which the unknown ones are missing."""
    codes, texts = distinct(text)
    is_unknown = is_missing(texts) | texts.map(word_key).isin(["unknown", "notrecorded", "unspecified"]).to_numpy()
    return merged_labels(codes, texts.mask(is_unknown, "").tolist())


def method_of_visits(tables: list[tuple[Table, Array]], n_visits: int) -> Array:
    """Return a code for each visit's method, or −1. Each table comes with the visit of each of its rows."""
    codes = np.full(n_visits, -1)
    if any("method" in table for table, _ in tables):
        method = read_methods(stacked([table.column("method") for table, _ in tables])).codes
        visit = np.concatenate([visit for _, visit in tables])
        np.maximum.at(codes, visit[visit >= 0], method[visit >= 0])
    return codes


def forget_false_methods(table: Table, visit: Array, species: Array, is_public: Array, *, implied: bool) -> None:
    """Leave out a guessed column of methods that describes single visits, or how each animal was found.

    The arrays follow the table's rows, and `is_public` marks those that are not of a sensitive species. `implied`
    says that the config takes every visit to have looked for every species.
    """
    if "method" not in table or "method" in {*table.source.columns, *table.source.constants}:
        return
    rows = pd.DataFrame({"visit": visit, "species": species, "method": read_methods(table.column("method")).codes})
    rows["section"] = table.names("section").codes
    rows = rows[is_public & (visit >= 0) & (rows["method"] >= 0)].drop_duplicates()
    title = table.title("method")
    remedy = f"`columns: {{method: {title}}}` takes it."
    if rows["method"].nunique() > max(_FEW_METHODS, rows["visit"].nunique() / _VISITS_OF_A_METHOD):
        table.note(f"column '{title}' has too many values to be the method. {remedy}")
        del table.roles["method"]
        return
    rows = rows[rows["species"] >= 0]
    n_divided = _divided(rows, ["visit"])["visit"].nunique()
    if not n_divided:
        return
    if rows.groupby("species")["method"].nunique().max() == 1:
        if implied:  # a visit by one species' method would be a false zero for the others
            table.note(f"column '{title}' has one value for each species, so it does not divide the visits. {remedy}")
            del table.roles["method"]
        return
    if _describes_animals(rows, ["visit"]) or _describes_animals(rows, ["visit", "section"]):
        table.warn(
            f"column '{title}' differs between the species of {n_divided:,} visits, so it seems to say how each animal "
            f"was found, and is not taken as the visit's method. {remedy}"
        )
        del table.roles["method"]
    elif n_divided >= _ENOUGH_VISITS and n_divided > _MANY_DIVIDED * rows["visit"].nunique():
        table.warn(
            f"{n_divided:,} visits have counts under several values of '{title}', and each is taken as a visit of its "
            "own. If they are parts of one count, set `columns: {method: null}`."
        )


def _divided(rows: pd.DataFrame, place: list[str]) -> pd.DataFrame:
    """Return the rows of the visits, or of their sections, that have several methods."""
    return rows[rows.groupby(place)["method"].transform("nunique") > 1]


def _describes_animals(rows: pd.DataFrame, place: list[str]) -> bool:
    """Return whether the methods of a visit, or of a section of it, have too few species in common to be two counts.

    A few such visits are evidence only if no species is in both, and one of the methods never has a visit to itself.
    """
    rows = rows[[*place, "species", "method"]].drop_duplicates()
    divided = _divided(rows, place)
    n_twice = (divided.groupby([*place, "species"]).size() > 1).sum()
    if divided["visit"].nunique() < _ENOUGH_VISITS:
        undivided = rows.drop(divided.index)
        return bool(n_twice == 0 and len(undivided) and not divided["method"].isin(undivided["method"]).all())
    n_on_shorter = divided.groupby([*place, "method"]).size().groupby(place).min().sum()
    return bool(n_twice < _COUNTED_TWICE * n_on_shorter)


def divide_by_method(
    counts: Table, of_counts: Array, is_public: Array, listing: Table | None, of_listing: Array
) -> Division | None:
    """Give each method of a visit a visit of its own, or return None if no visit has two.

    Args:
        counts: The table of counts.
        of_counts: The visit of each of its rows, or −1.
        is_public: Whether each of its rows is of no sensitive species.
        listing: Any table of visits.
        of_listing: The visit of each of its rows, or −1.
    """
    if "method" not in counts:
        return None
    method = read_methods(stacked([table.column("method") for table in (counts, listing) if table])).codes
    rows = pd.DataFrame({"visit": np.append(of_counts, of_listing), "method": method})
    is_named = (rows["visit"] >= 0) & (rows["method"] >= 0)
    if not rows[is_named].drop_duplicates().duplicated("visit").any():
        return None
    _require_methods_of_sections(listing)
    is_listed = np.arange(len(rows)) >= len(counts)
    is_public = np.append(is_public, np.ones(len(of_listing), bool))
    # A row without a method joins its visit's first, and a sensitive species has no say in which that is.
    first_public = rows[is_named & is_public].groupby("visit")["method"].min()
    has_public = rows["visit"].isin(rows["visit"][is_public])
    first = rows["visit"].map(first_public)
    first = first.where(has_public, rows["visit"].map(rows[is_named].groupby("visit")["method"].min()))
    rows["method"] = rows["method"].where(is_named, first.fillna(-1))
    placed = rows[rows["visit"] >= 0]
    visit = np.full(len(rows), -1, np.int32)
    visit[placed.index] = placed.groupby(["visit", "method"]).ngroup()
    origin = placed["visit"].groupby(visit[placed.index]).first().to_numpy()
    has_own_rows = np.isin(np.arange(len(origin)), visit[is_listed])
    listed = pd.Series(np.arange(len(origin))).where(has_own_rows)
    lender = listed.fillna(listed.groupby(origin).transform("min")).fillna(0).to_numpy(np.int32)
    n_divided = int((np.bincount(origin) > 1).sum())
    counts.note(f"{n_divided:,} visits have several methods in column '{counts.title('method')}', and each is a visit.")
    return Division(origin=origin, of_counts=visit[~is_listed], of_listing=visit[is_listed], lender=lender)


def _require_methods_of_sections(listing: Table | None) -> None:
    if listing and "section" in listing and "method" not in listing:
        raise InputError(
            f"{listing.headers[0].where}: some visits have counts by two methods, but this table does not say which "
            "sections each method took. Give it a column of methods, or set `counts: {columns: {method: null}}` if "
            "they are parts of one count."
        )
