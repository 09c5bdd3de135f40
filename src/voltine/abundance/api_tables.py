"""Turn the tables and column names that are handed to `abundance_index` into what the models take."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from voltine.abundance.sites import Sites
from voltine.abundance.spec import PATTERN_METHODS, Effect, Method
from voltine.abundance.visit_columns import DAY, METHOD, MONTH, NORTH, OBSERVER
from voltine.errors import InputError
from voltine.inference.frames import positive_numbers, require_columns, whole_counts
from voltine.scheme.season import week_of

_CLOCKS = {"week", "occasion", "day"}


@dataclass(frozen=True, kw_only=True)
class UserColumns:
    """The names of the user's columns, as far as any were given."""

    count_method: str | None
    observer: str | None
    north: str | None

    @property
    def effects(self) -> tuple[Effect, ...]:
        """The effects that have a column."""
        columns: dict[Effect, str | None] = {"method": self.count_method, "observer": self.observer}
        return tuple(effect for effect, column in columns.items() if column)

    def visits_and_totals(
        self, counts: pd.DataFrame, totals: pd.DataFrame | None, method: Method
    ) -> tuple[pd.DataFrame | None, pd.DataFrame | None]:
        """Return the table of visits and that of annual totals, with these columns under the models' own names."""
        require_columns(counts, [], also=[name for name in (self.count_method, self.observer, self.north) if name])
        shares_pattern = method == "auto" or method in PATTERN_METHODS
        has_visits = bool(_CLOCKS & set(counts)) or totals is not None or (shares_pattern and "month" in counts)
        if not has_visits:
            if "month" in counts and counts.dropna(subset="count").duplicated(["site", "year"]).any():
                raise InputError("The counts are monthly, so they are not annual totals. Set method to month or auto.")
            return None, self._renamed([counts])[0]
        visits = _with_timing(counts, method) if shares_pattern else counts
        if totals is None:
            return self._renamed([visits])[0], None
        visits, totals = self._renamed([visits, totals])
        return visits, totals

    def _renamed(self, tables: list[pd.DataFrame]) -> list[pd.DataFrame]:
        people = [table[self.observer] for table in tables if self.observer in table]
        observers = pd.factorize(pd.concat(people), sort=True)[1] if people else pd.Index([])
        renamed = []
        for table in tables:
            added = {
                name: table[own] for name, own in ((METHOD, self.count_method), (NORTH, self.north)) if own in table
            }
            if self.observer in table:
                added[OBSERVER] = observers.get_indexer(table[self.observer])
            renamed.append(table.assign(**added))
        return renamed


def _with_timing(counts: pd.DataFrame, method: Method) -> pd.DataFrame:
    """Add each visit's week, and its day or its month if the table tells that."""
    has_weeks = bool({"week", "occasion"} & set(counts))
    if "month" in counts and (method == "month" or not _CLOCKS & set(counts)):
        require_columns(counts, ["month"])
        month = whole_counts(counts["month"], "month").astype(int)
        if month.min() < 1 or month.max() > 12:
            raise InputError(f"The months must be from 1 to 12, and they run from {month.min()} to {month.max()}.")
        middle_week = np.ceil((month - 0.5) * 52 / 12)
        return counts.assign(**{MONTH: month}, **({} if has_weeks else {"week": middle_week}))
    if "day" not in counts or "occasion" in counts:
        return counts
    day = whole_counts(counts["day"], "day", signed=True)
    if not has_weeks:
        return counts.assign(**{DAY: day}, week=week_of(day))
    is_day_of_season = (np.abs(week_of(day) - counts["week"]) <= 1).all()
    return counts.assign(**{DAY: day}) if is_day_of_season else counts


def sites_of(
    tables: list[pd.DataFrame],
    regions: Mapping[Any, str] | Sequence[Mapping[Any, str]] | None,
    kilometres: Mapping[Any, float],
    *,
    weights: str | None,
    kinds: str | None,
) -> Sites:
    """Gather the sites' regions and lengths, with their weights and kinds from the columns of those names."""
    region_sets = [regions] if isinstance(regions, Mapping) else list(regions or [])
    kind_of_site = None
    weight_of_site = None
    if kinds:
        kind_of_site = _of_each_site(tables, kinds)[kinds].astype(str).to_dict()
        region_sets += [] if kind_of_site in region_sets else [kind_of_site]
    if weights:
        rows = _of_each_site(tables, weights)
        weight_of_site = dict(zip(rows.index, positive_numbers(rows, weights), strict=True))
    return replace(Sites.of(region_sets, kilometres), site_weights=weight_of_site, kinds=kind_of_site)


def _of_each_site(tables: list[pd.DataFrame], column: str) -> pd.DataFrame:
    """Return a column that has one value for each site, with the sites as its index."""
    for table in tables:
        require_columns(table, [column])
    rows = pd.concat(table[["site", column]] for table in tables).drop_duplicates()
    if (is_repeated := rows["site"].duplicated()).any():
        raise InputError(f"'{column}' changes within the site {rows['site'][is_repeated].iloc[0]}. Give it one value.")
    return rows.set_index("site")
