"""Which visit each row of a counts or visits table belongs to."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from voltine.inference.arrays import Array
from voltine.readers.files.header import header_key
from voltine.readers.files.table import Table
from voltine.readers.layouts.words import TOTAL
from voltine.readers.tables.sites.locations import recoded
from voltine.readers.values.meanings import has_word, meanings

_MOST_REPEATED = 0.1
"""If more than this share of the visits repeat a site and a day, they may be sections."""


@dataclass(frozen=True)
class WalkOfRows:
    """Each row's site, its year, week and day, and its visit's label."""

    table: Table
    site: pd.Categorical
    timing: pd.DataFrame
    label: pd.Categorical


def read_walks(table: Table, read_when: Callable[[], pd.DataFrame]) -> WalkOfRows:
    """Read where and when. Rows that do not say, and visits that were abandoned, are dropped."""
    site = table.names("site")
    table.tally.drop(site.isna(), "no site")
    table.tally.drop(has_word(table, "site", TOTAL), "row of totals")
    timing = read_when()
    table.tally.drop(np.asarray(meanings(table, "completed") == "abandoned"), "visit not completed")
    return WalkOfRows(table, site, timing, table.names("visit"))


class DistinctVisits:
    """The distinct visits among some rows (a mask), sorted by year, site, day and label.

    With `labelled`, rows on one day with different visit labels are different visits.
    """

    def __init__(self, walks: WalkOfRows, rows: Array, labelled: bool) -> None:
        self.sites: pd.Index = walks.site[rows].remove_unused_categories().categories
        self._labels = walks.label.categories if labelled else walks.label.categories[:0]
        self._keys, first = np.unique(self._keys_of(walks)[rows], return_index=True)
        first_rows = np.flatnonzero(rows)[first]
        self.frame = walks.timing.iloc[first_rows].reset_index(drop=True)
        self.frame.insert(0, "site", recoded(walks.site, self.sites)[first_rows])

    def __len__(self) -> int:
        return len(self.frame)

    def divide(self, origin: Array) -> None:
        """Replace the visits by new ones, each a part of its `origin`. `find` still gives the undivided ones."""
        self.frame = self.frame.take(origin).reset_index(drop=True)

    def find(self, walks: WalkOfRows) -> Array:
        """Each row's visit, or −1."""
        return pd.Index(self._keys).get_indexer(self._keys_of(walks)).astype(np.int32)

    def _keys_of(self, walks: WalkOfRows) -> Array:
        site = recoded(walks.site, self.sites)
        year, day = (walks.timing[name].to_numpy(np.int64) for name in ("year", "day"))
        moment = (year * len(self.sites) + site) * 4096 + day + 1024
        return np.where(site < 0, -1, moment * (len(self._labels) + 1) + recoded(walks.label, self._labels) + 1)


def warn_of_unjoined_sections(table: Table, visits: DistinctVisits) -> None:
    """Warn if a site often has several events in a day, and an unread `parentEventID` may make one walk of them."""
    parents = [name for header in table.headers for name in header.names if header_key(name) == "parenteventid"]
    if not parents or "visit" not in table or "visit" in table.source.columns:
        return
    repeated = visits.frame.duplicated(["site", "year", "day"]).mean()
    if repeated > _MOST_REPEATED:
        table.warn(
            f"{repeated:.0%} of the events repeat a site and a day, and each is taken as a whole walk. If they are "
            f"sections, the counts are far too low: set `columns: {{visit: {parents[0]}}}`. If they are walks, "
            f"confirm it with `columns: {{visit: {table.title('visit')}}}`."
        )
