"""Each visit's method and observer. Observers' names are personal data, so only their codes leave this module."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from voltine.inference.arrays import Array
from voltine.readers.files.cells import Text, distinct, stacked
from voltine.readers.tables.counts.methods import read_methods
from voltine.readers.tables.counts.survey import Survey
from voltine.readers.values.recorders import NOBODY, recorder_codes


@dataclass(frozen=True, kw_only=True)
class VisitMakers:
    """How and by whom the visits of one view were made. Each is None if no table has a column for it."""

    method: pd.Categorical | None
    observer: Array | None
    """An anonymous code from 0, or −1."""


@dataclass(frozen=True, kw_only=True)
class _Cells:
    """A role's cells in all the tables, with the visit of each."""

    text: Text
    visit: Array
    is_listed: Array
    """Whether each is from a table of visits."""
    could_name: Array
    """Whether each is from a table of visits or from a species' row, and so is not blank for want of a row."""


def visit_makers(surveys: list[Survey], held_rows: list[Array], visits: pd.DataFrame, in_view: Array) -> VisitMakers:
    """Find the methods and observers from a view's own rows and visits, so that no other species can change them.

    Args:
        surveys: The surveys, in the order of their visits.
        held_rows: For each survey, whether each row of its counts belongs to the view.
        visits: The `site` and `year` of the visits of all the surveys, and whether each is `annual`.
        in_view: Whether the view has each of those visits.
    """
    methods = _cells("method", surveys, held_rows, in_view)
    observers = _cells("observer", surveys, held_rows, in_view)
    site_year = visits[["site", "year", "annual"]]
    return VisitMakers(
        method=_methods(methods, site_year) if methods else None,
        observer=_observers(observers, site_year) if observers else None,
    )


def _cells(role: str, surveys: list[Survey], held_rows: list[Array], in_view: Array) -> _Cells | None:
    texts = []
    visits = []
    listed = []
    could_name = []
    first = 0
    for survey, is_held in zip(surveys, held_rows, strict=True):
        tables = [(survey.table, np.where(is_held, survey.visit, -1)), *filter(None, [survey.visits_table])]
        for table, visit in tables:
            if role in table:
                is_used = (visit >= 0) & in_view[first + visit]
                texts.append(table.column(role).filter(is_used))
                visits.append(first + visit[is_used])
                listed.append(np.full(is_used.sum(), table is not survey.table))
                could_name.append(survey.code[is_used] >= 0 if table is survey.table else listed[-1])
        first += len(survey.visits)
    if not sum(map(len, texts)):
        return None
    return _Cells(
        text=stacked(texts),
        visit=np.concatenate(visits),
        is_listed=np.concatenate(listed),
        could_name=np.concatenate(could_name),
    )


def _methods(cells: _Cells, site_year: pd.DataFrame) -> pd.Categorical:
    """Return each visit's method. It is unknown if the visit's rows name several."""
    labels = read_methods(cells.text)
    named = _named(cells, labels.codes)
    named = named[~named.duplicated("visit", keep=False)]
    codes = _of_visits(cells, named, site_year)
    return pd.Categorical.from_codes(codes, labels.categories).remove_unused_categories()


def _observers(cells: _Cells, site_year: pd.DataFrame) -> Array:
    """Return each visit's observer. A visit that several shared goes to the one who made most visits."""
    text_of_cell, texts = distinct(cells.text)
    uses = pd.DataFrame({"visit": cells.visit, "text": text_of_cell}).drop_duplicates()["text"]
    named = _named(cells, recorder_codes(texts, np.bincount(uses, minlength=len(texts)))[text_of_cell])
    named["n_visits"] = named.groupby("code")["visit"].transform("size")
    credited = named.sort_values(["n_visits", "code"], ascending=[False, True]).drop_duplicates("visit")
    codes = _of_visits(cells, credited, site_year)
    used = np.unique(codes[codes != NOBODY])
    return np.where(codes == NOBODY, NOBODY, np.searchsorted(used, codes)).astype(np.int32)


def _named(cells: _Cells, codes: Array) -> pd.DataFrame:
    """Return each distinct `visit` and known `code`. A table of visits outweighs the counts."""
    named = pd.DataFrame({"visit": cells.visit, "code": codes, "is_listed": cells.is_listed})
    named = named[codes >= 0].drop_duplicates()
    is_best = named["is_listed"] == named.groupby("visit")["is_listed"].transform("max")
    return named[is_best].drop(columns="is_listed")


def _of_visits(cells: _Cells, named: pd.DataFrame, site_year: pd.DataFrame) -> Array:
    """Return each visit's code, or −1. An empty walk takes that of its site and year, if they have only one.

    It often has no row to name its method or observer, and those walks must not seem a kind of their own.
    """
    codes = pd.Series(named["code"].to_numpy(float), named["visit"]).reindex(site_year.index)
    in_year = codes.groupby([site_year[name] for name in site_year])
    lowest = in_year.transform("min")
    is_lent = (lowest == in_year.transform("max")) & ~codes.index.isin(cells.visit[cells.could_name])
    return codes.fillna(lowest.where(is_lent)).fillna(-1).to_numpy(np.int32)
