"""Give each presence a square and a period for Frescalo, with an account of its own of every row."""

import datetime
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from voltine.config.frescalo import Frescalo
from voltine.covariates.geometry import parse_crs
from voltine.covariates.grid import Grid
from voltine.covariates.squares import SQUARE_METRES
from voltine.errors import first_few
from voltine.frescalo.default_periods import default_periods, period_numbers
from voltine.frescalo.squares import Lattice, SquareRecords
from voltine.inference.arrays import Array
from voltine.readers.files.table import Table
from voltine.readers.ledger.tally import Tally
from voltine.readers.tables.records.checklists import UNLISTED, Join
from voltine.readers.tables.records.frescalo_account import (
    COARSER,
    NO_WEIGHTS,
    NO_YEAR,
    OUTSIDE,
    STRADDLES,
    credit_frescalo,
    open_tally,
)
from voltine.readers.tables.records.placing import OFF_GRID, PlacedRows
from voltine.readers.tables.records.stack import Stack
from voltine.readers.tables.square_weights import read_square_weights
from voltine.readers.values.gridrefs import GRIDS
from voltine.readers.values.named_squares import name_squares
from voltine.readers.values.year_spans import UNKNOWN, YearSpans, read_year_spans
from voltine.scheme.periods import NO_END, Period
from voltine.scheme.season import Season
from voltine.scheme.views import hidden_from_others

_USUAL_METRES = (SQUARE_METRES, 20_000, 25_000, 50_000, 100_000)
_LEEWAY = 1.01
"""A side that comes from a stated radius is not exact."""
_NOTABLE = 0.05
_FEW_SQUARES = 30
_FEW_SPECIES = 20
_MOST_NAMED = 5


@dataclass(frozen=True, kw_only=True)
class Coarsening:
    """The records as they stand once they are placed, and the tally that Frescalo keeps of them."""

    settings: Frescalo
    stack: Stack
    join: Join | None
    placed: PlacedRows
    season: Season
    study_area: Grid | None
    species: pd.Categorical
    is_present: Array
    was_kept: Array
    """Whether each record was kept before its date and place were read."""
    sensitive: list[str]
    groups: dict[str, str]
    """The group of each species that names one."""

    @cached_property
    def tally(self) -> Tally:
        is_placed = self.placed.in_range[: len(self.table)]
        return open_tally(self.table, was_kept=self.was_kept, is_present=self.is_present, is_placed=is_placed)

    @property
    def table(self) -> Table:
        return self.stack.records

    def squares(self) -> SquareRecords:
        """Keep the rows that lie in one square and one period."""
        species = self.species.set_categories(self.species[self.tally.kept].remove_unused_categories().categories)
        names = species.categories.tolist()
        is_public = ~np.append(hidden_from_others(species.categories.isin(self.sensitive)), False)[species.codes]
        spans = self._spans()
        lattice = self._lattice(spans, is_public)
        key = self._keys(lattice)
        weights = self._weights(lattice, key)
        periods, period = self._periods(spans, species.codes, key, is_public)
        self.tally.require_rows()

        kept = self.tally.kept
        weighted = [] if weights is None else [weights["site"], weights["neighbour"]]
        keys = np.unique(np.concatenate([pd.unique(key[kept]), *weighted]))
        x, y = lattice.centres(keys)
        squares = pd.DataFrame({"site": name_squares(lattice, keys), "key": keys, "x": x, "y": y})
        if weights is not None:
            name_of = squares.set_index("key")["site"]
            weights = weights.assign(site=weights["site"].map(name_of), neighbour=weights["neighbour"].map(name_of))
        columns = {"species": species.codes[kept], "square": np.searchsorted(keys, key[kept]), "period": period[kept]}
        records = pd.DataFrame(columns).astype(np.int32).drop_duplicates().sort_values(list(columns), ignore_index=True)
        found = SquareRecords(
            records=records,
            species=names,
            periods=periods,
            squares=squares,
            lattice=lattice,
            weights=weights,
            hidden=[name for name in names if name in self.sensitive],
            groups=_members(names, self.groups),
        )
        self._describe(found)
        credit_frescalo(self.table.tally, self.tally)
        return found

    def _spans(self) -> YearSpans:
        """Read each record's years, or its visit's, and drop the records that have none."""
        placed = self.placed
        year = np.full(len(self.stack), UNKNOWN, np.int16)
        dates = self.season.first_day(placed.year[placed.has_day].astype(np.int64)) + (placed.day[placed.has_day] - 1)
        year[placed.has_day] = dates.astype("datetime64[Y]").astype(np.int64) + 1970
        labelled = self.settings.labelled_periods()
        of_tables = zip(self.stack.tables, np.split(year, [len(self.table)]), strict=False)
        parts = [read_year_spans(table, years, labelled) for table, years in of_tables]
        row = np.arange(len(self.table))
        if self.join:
            row = np.where(self.join.visit_row[row] == UNLISTED, row, self.join.visit_row[row])
        spans = YearSpans(
            first=self.stack.joined([part.first for part in parts])[row],
            last=self.stack.joined([part.last for part in parts])[row],
            is_label=self.stack.joined([part.is_label for part in parts])[row],
        )
        self.tally.drop(spans.first == UNKNOWN, NO_YEAR)
        self.tally.drop(spans.first > max(datetime.date.today().year, year.max()), "date in the future")
        self.tally.require_rows()
        latest = np.where(spans.last == NO_END, spans.first, spans.last)[self.tally.kept].max()
        is_closed_by_others = (spans.last == NO_END) & (spans.first < latest)
        return replace(spans, last=np.where(is_closed_by_others, latest, spans.last))

    def _lattice(self, spans: YearSpans, is_public: Array) -> Lattice:
        """Choose the squares' size, and drop the rows that are coarser."""
        side = self.placed.side[: len(self.table)]
        metres = self.settings.square
        if metres is None:
            rows = self.tally.kept & is_public
            ranged = rows & (spans.is_label | (spans.first < spans.last))
            chosen = [rows, ranged] if ranged.sum() >= _NOTABLE * rows.sum() else [rows]
            usual = max((np.median(side[one]) for one in chosen if one.any()), default=0)
            metres = next((size for size in _USUAL_METRES if size * _LEEWAY >= usual), SQUARE_METRES)
        self.tally.drop(side > metres * _LEEWAY, COARSER)
        written = self.placed.written_crs
        is_foreign = written in GRIDS and parse_crs(str(written)) != parse_crs(self.placed.crs)
        if is_foreign and (side[self.tally.kept] * 2 >= metres).any():
            self.table.warn(
                f"their squares are on {written}, and Frescalo's on {self.placed.crs}, so each goes to the one that "
                f"holds its centre. Set `grid.crs: {written}` to keep them as they are."
            )
        return Lattice(self.placed.crs, float(metres))

    def _keys(self, lattice: Lattice) -> Array:
        """Return each kept row's square, and drop those whose square misses the study area."""
        rows = np.flatnonzero(self.tally.kept)
        key = np.zeros(len(self.table), np.int64)
        key[rows] = lattice.keys(self.placed.x[rows], self.placed.y[rows])
        if self.study_area:
            codes, distinct = pd.factorize(key[rows])
            self.tally.drop(rows[~lattice.touch(distinct, self.study_area)[codes]], OFF_GRID)
        self.tally.require_rows()
        return key

    def _weights(self, lattice: Lattice, key: Array) -> pd.DataFrame | None:
        """Read any weights of the user's, and drop the rows of the squares that they never name."""
        if self.settings.weights is None:
            return None
        weights = read_square_weights(self.settings.weights, lattice, self.table.ledger)
        lacking = name_squares(lattice, np.setdiff1d(key[self.tally.kept], weights["site"]))
        if lacking:
            self.table.warn(
                f"`frescalo.weights` has no neighbours for {first_few(lacking, _MOST_NAMED)}, whose records are "
                "in no time factor. Add their weights, or remove the key to have all of them built."
            )
        self.tally.drop(~np.isin(key, np.union1d(weights["site"], weights["neighbour"])), NO_WEIGHTS)
        self.tally.require_rows()
        return weights

    def _periods(self, spans: YearSpans, species: Array, key: Array, is_public: Array) -> tuple[list[Period], Array]:
        """Return the periods and each row's, and drop the rows that are not within one."""
        allowed = self.settings.span
        self.tally.drop((spans.first < allowed.first) | (spans.last > allowed.last), OUTSIDE)
        periods = [one for one in self.settings.given_periods() if one.overlaps(allowed)]
        if self.settings.periods or allowed != Frescalo().span:
            self.tally.ordinary.add(OUTSIDE)
        rows = self.tally.kept & is_public
        if not self.settings.periods and rows.any():
            columns = {"species": species, "square": key, **vars(spans)}
            periods = default_periods(
                pd.DataFrame({name: one[rows] for name, one in columns.items()}).drop_duplicates()
            )
        period = period_numbers(spans.first, spans.last, periods)
        touches_one = np.zeros(len(period), bool)
        for one in periods:
            touches_one |= (spans.first <= one.last) & (spans.last >= one.first)
        self.tally.drop(~touches_one, OUTSIDE)
        self.tally.drop(period < 0, STRADDLES)
        return periods, period

    def _describe(self, found: SquareRecords) -> None:
        ledger = self.table.ledger
        n_squares = found.records["square"].nunique()
        labels = ", ".join(one.label for one in found.periods)
        chosen = "" if self.settings.periods else " `frescalo.periods` sets others."
        ledger.guesses.append(
            f"Frescalo: {n_squares:,} squares of {found.lattice.metres / 1000:g} km have records, in the periods "
            f"{labels}.{chosen}"
        )
        empty = [one.label for place, one in enumerate(found.periods) if place not in found.records["period"].unique()]
        doubts = []
        if empty:
            doubts.append(f"no record lies within {', '.join(empty)}. Correct `frescalo.periods`.")
        if len(found.periods) < 2:
            doubts.append("the records make one period, so there are no trends. `frescalo.periods` can divide it.")
        if n_squares < _FEW_SQUARES:
            doubts.append(
                f"only {n_squares} squares have records, which gives wide limits. If the records are finer, set a "
                "smaller `frescalo.square`, such as 2000."
            )
        for group, members in found.groups.items():
            if len(members) < _FEW_SPECIES:
                doubts.append(
                    f"effort is judged from only {len(members)} species{f' of {group}' if group else ''}, so it is "
                    "rough, and each one's change moves the others'. Include every species that is recorded with them."
                )
        ledger.warnings += [f"Frescalo: {doubt}" for doubt in doubts]


def _members(species: list[str], groups: dict[str, str]) -> dict[str, list[str]]:
    """Return each group's species. One that names no group, as an old atlas's may not, joins the largest."""
    named = pd.Series([groups[name] for name in species if name in groups], dtype=str)
    if named.nunique() < 2:
        return {"": species}
    largest = named.mode()[0]
    members: dict[str, list[str]] = {}
    for name in species:
        members.setdefault(groups.get(name, largest), []).append(name)
    return dict(sorted(members.items()))
