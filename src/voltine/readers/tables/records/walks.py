"""The walks of the located transects, as rows of the records."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from pyproj import Transformer

from voltine.covariates.grid import Grid
from voltine.covariates.squares import Footprint
from voltine.errors import InputError
from voltine.inference.arrays import Array
from voltine.occupancy.rows import NO_SPECIES, OUTCOME, RECORDER, REPLICATE, SCOPE, SOURCE, Outcome, Scope
from voltine.readers.files.header import header_key
from voltine.readers.files.table import Table
from voltine.readers.tables.counts.cleaned import CleanCounts
from voltine.readers.tables.counts.views import CountView
from voltine.readers.tables.records.kept_rows import KeptRows
from voltine.readers.tables.records.observers import one_label
from voltine.readers.tables.records.stack import joined
from voltine.scheme.names import name_key
from voltine.scheme.season import Season

TRANSECTS = "transects"
"""The source of the walks."""

CASUAL = "records"
"""The source of the records beside them, if those name none."""

_FILLS = {REPLICATE: 0, RECORDER: -1}
_MANY_LOST = 0.2
_FIRST_REAL_YEAR = 1600


@dataclass(frozen=True, kw_only=True)
class CountedWalks:
    """The cleaned counts, and the walks that each of their views has."""

    counts: CleanCounts
    views: list[CountView]

    def footprint(self, crs: str) -> Footprint:
        """Return where the walked transects are. Those that only sensitive species have are whole squares."""
        counts = self.counts
        site = counts.visits["site"].to_numpy()
        is_walked = np.isin(np.arange(len(counts.sites)), site[~counts.annual]) & (not counts.by_month)
        is_public = self.views[0].sites & self.views[0].view.is_public
        return Footprint.of(*self._points(crs), crs, exact=is_walked & is_public, blurred=is_walked & ~is_public)

    def rows(self, grid: Grid, season: Season, named: list[str], records: Table) -> dict[str, Any]:
        """Return the walks' rows, with `species` as places in the counts' species, and report the walks left out.

        Args:
            grid: The grid of the records.
            season: The season of the records.
            named: The columns that formulas read, which the walks bring along if the counts have them.
            records: The table whose log takes the report.
        """
        visits = self.counts.visits
        x, y = self._points(grid.crs)
        is_located = np.isfinite(x) & np.isfinite(y)
        cell_of_site = np.full(len(x), -1, np.int32)
        cell_of_site[is_located] = grid.locate(x[is_located], y[is_located])
        site = visits["site"].to_numpy()
        day = visits["day"].to_numpy()
        is_used = _report(
            records,
            {
                "are annual totals": self.counts.annual,
                "are monthly counts, which have no day": np.full(len(visits), self.counts.by_month),
                "have no calendar year": visits["year"].to_numpy() < _FIRST_REAL_YEAR,
                "are at sites with no location": ~is_located[site],
                "are outside the grid": cell_of_site[site] < 0,
                "are out of season": (day < 1) | (day > season.days),
            },
        )
        entries = self._entries()
        entries = entries[is_used[entries["visit"]]]
        walk = entries["visit"].to_numpy()
        count = entries["count"].to_numpy()
        outcome = np.select([count > 0, count == 0], [Outcome.PRESENT, Outcome.ABSENT], Outcome.UNSOUGHT)
        rows = {
            "species": entries["species"].to_numpy(np.int32),
            "cell": cell_of_site[site[walk]],
            "year": visits["year"].to_numpy(np.int16)[walk],
            "day": day[walk].astype(np.int16),
            REPLICATE: walk.astype(np.int32) + 1,
            OUTCOME: outcome.astype(np.int8),
            SCOPE: np.where(self.counts.listed[walk], Scope.LISTED, Scope.WALK).astype(np.int8),
        }
        for name in named:
            title = next((title for title in visits if header_key(title) == header_key(name)), None)
            if title is not None and name not in rows and title != "site" and name != SOURCE:
                values = visits[title]
                is_number = pd.api.types.is_numeric_dtype(values)
                rows[name] = (values.to_numpy(float) if is_number else pd.Categorical(values))[walk]
        return rows

    def _points(self, crs: str) -> tuple[Array, Array]:
        x = self.counts.sites["x"].to_numpy(float)
        y = self.counts.sites["y"].to_numpy(float)
        if self.counts.crs in (None, crs):
            return x, y
        return Transformer.from_crs(self.counts.crs, crs, always_xy=True).transform(x, y)

    def _entries(self) -> pd.DataFrame:
        """Return the counts that each species' view has, with zeros that mark the walks.

        A public walk has one mark for all the species. Any other has a zero for each sensitive species that has it.
        """
        counts = self.counts
        is_public = self.views[0].visits & self.views[0].view.is_public
        parts = [_zeros(NO_SPECIES, is_public & ~counts.listed)]
        for one in self.views:
            codes = np.flatnonzero(np.isin(counts.species, one.view.analysed)).tolist()
            own = counts.counts[counts.counts["species"].isin(codes) & one.visits[counts.counts["visit"]]]
            parts.append(own[["species", "visit", "count"]])
            if one.view.is_public:
                continue
            for code in codes:
                lacks_row = ~np.isin(np.arange(len(is_public)), own["visit"][own["species"] == code])
                parts.append(_zeros(code, one.visits & ~is_public & ~counts.listed & lacks_row))
        return pd.concat(parts, ignore_index=True)


def add_walks(kept: KeptRows, walks: CountedWalks, season: Season, named: list[str]) -> None:
    """Add the walks' rows beneath the records'. A species that only the counts have joins the records' species."""
    added = walks.rows(kept.grid, season, named, kept.stack.records)
    sizes = [len(kept.numbers), len(added["species"])]
    spelling = {name_key(name): name for name in kept.species}
    counted = {name: spelling.get(name_key(name), name) for name in walks.counts.species}
    species = pd.Index(sorted({*kept.species, *counted.values()}))
    for columns, names in ((kept.columns, kept.species), (added, list(counted.values()))):
        columns["species"] = np.append(species.get_indexer(names), NO_SPECIES).astype(np.int32)[columns["species"]]
    kept.columns.setdefault(SOURCE, one_label(CASUAL, sizes[0]))
    added[SOURCE] = one_label(TRANSECTS, sizes[1])
    if REPLICATE in kept.columns:
        added[REPLICATE] += kept.columns[REPLICATE].max()
    kept.carried += [name for name in named if name in added and name not in kept.columns]
    for name in kept.columns | added:
        parts = [kept.columns.get(name), added.get(name)]
        if len({isinstance(part, pd.Categorical) for part in parts if part is not None}) > 1:
            raise InputError(f"'{name}' holds numbers in one of the records and the counts, and words in the other.")
        kept.columns[name] = joined(parts, sizes, _FILLS.get(name, np.nan))
    kept.numbers = joined([kept.numbers, None], sizes, len(kept.stack))
    kept.species = species.tolist()
    kept.sensitive = sorted({*kept.sensitive, *(counted[name] for name in walks.counts.sensitive)})
    tally = kept.stack.records.tally
    if kept.sensitive and tally.sensitive is None:
        # The notes on the walks must stay out of the atlas.
        tally.sensitive = np.zeros(len(kept.stack.records), bool)


def _zeros(species: int, walks: Array) -> pd.DataFrame:
    return pd.DataFrame({"species": species, "visit": np.flatnonzero(walks), "count": 0})


def _report(records: Table, faults: dict[str, Array]) -> Array:
    """Return which of the counts' visits have none of these faults, and say how many each fault took."""
    is_used = np.ones(len(next(iter(faults.values()))), bool)
    lost = []
    for fault, has_it in faults.items():
        if n_lost := int((is_used & has_it).sum()):
            lost.append(f"{n_lost:,} {fault}")
        is_used &= ~has_it
    if not is_used.any():
        raise InputError(
            f"occupancy.transects is set, but no visit of the counts can be used: {', '.join(lost)}. Give dated walks "
            "and their locations, as in `counts.sites`, or remove the key."
        )
    sentence = f"{is_used.sum():,} transect walks are visits of the source '{TRANSECTS}'."
    if lost:
        sentence += f" Left out of the counts' visits: {', '.join(lost)}."
    if is_used.mean() < 1 - _MANY_LOST:
        records.warn(sentence)
    else:
        records.note(sentence)
    return is_used
