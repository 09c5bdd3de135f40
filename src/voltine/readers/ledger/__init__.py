"""The account of what was understood and of what became of each row."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from voltine.errors import InputError
from voltine.inference.arrays import Array

KEPT, EMPTY = "kept", "marks an empty walk"
NOT_SOUGHT = "species not sought"
INCOMPLETE = "incomplete list"
_NO_LOSS = {
    KEPT,
    EMPTY,
    NOT_SOUGHT,
    INCOMPLETE,
    "absence",
    "site never visited",
    "row of totals",
    "no count",
    "no index",
}
_LARGE_SHARE = {"rows": 0.2, "individuals": 0.05}
_REMEDIES = {
    "imprecise location": "Raise `grid.resolution` to the size of the squares, in metres.",
    "imprecise date": "Each row needs its day. For monthly counts, name the column with `columns: {month: NAME}`.",
    "out of season": "Set `season` to the months that are surveyed.",
    "outside the grid": "Check the table's `crs`, and that the maps cover the records.",
    "cell recorded in too few years": "`occupancy.min_years` sets how many are needed.",
    "unreadable date": "Check `date_format`.",
    "unreadable month": "Give each month as a number or an English name.",
    "duplicate": "`counts.repeats: sum` adds them instead.",
    "other life stage": "Add `unknown` to `life_stages` to keep rows that give no stage.",
}


class Tally:
    """The fate of one table's rows. A row keeps the first reason for which it is dropped."""

    def __init__(self, source: str, files: list[str], file: Array, line: Array) -> None:
        self.source, self.files, self.file, self.line = source, files, file, line
        self.reasons = [KEPT]
        self.fate = np.zeros(len(line), np.int8)
        self.individuals: Array | None = None
        self.sensitive: Array | None = None
        """Whether each row is of a sensitive species, if any is."""

    def without_sensitive(self) -> "Tally":
        if self.sensitive is None:
            return self
        rows = ~self.sensitive
        public = Tally(self.source, self.files, self.file[rows], self.line[rows])
        public.reasons = self.reasons
        public.fate = self.fate[rows]
        public.individuals = None if self.individuals is None else self.individuals[rows]
        return public

    @property
    def kept(self) -> Array:
        """Whether each row is still kept."""
        return self.fate == 0

    def drop(self, rows: Array, reason: str) -> None:
        """Drop the rows, given as a mask or as positions."""
        if reason not in self.reasons:
            self.reasons.append(reason)
        rows = np.flatnonzero(rows) if rows.dtype == bool else rows
        self.fate[rows[self.fate[rows] == 0]] = self.reasons.index(reason)

    def restore(self, reason: str) -> Array:
        """Keep again the rows that were set aside for this reason, and return their positions."""
        rows = np.flatnonzero(self.has(reason))
        self.fate[rows] = 0
        return rows

    def has(self, reason: str) -> Array:
        """Whether each row was dropped for this reason."""
        return self.fate == (self.reasons.index(reason) if reason in self.reasons else -1)

    def totals(self) -> dict[str, int]:
        """Rows per reason, starting with those kept."""
        rows = np.bincount(self.fate, minlength=len(self.reasons))
        return {reason: int(n) for reason, n in zip(self.reasons, rows, strict=True) if n or reason == KEPT}

    def require_rows(self) -> None:
        """Stop if nothing is left."""
        if self.kept.any():
            return
        causes = []
        for reason, rows in list(self.totals().items())[1:]:
            first = np.argmax(self.fate == self.reasons.index(reason))
            causes.append(f"{reason}: {rows:,} (first at {self.files[self.file[first]]}, line {self.line[first]})")
        remedies = " ".join(_REMEDIES[reason] for reason in self.totals() if reason in _REMEDIES)
        raise InputError(
            f"No row of the {self.source} table can be used. {'; '.join(causes)}. "
            + (remedies or "Correct those rows, or check `columns`, `date_format` and `crs` in the config.")
        )

    def by_reason(self, unit: str) -> pd.Series:
        """The rows, or the individuals, under each reason."""
        weights = self.individuals if unit == "individuals" else None
        return pd.Series(np.bincount(self.fate, weights, len(self.reasons)), self.reasons)

    def loss(self) -> str | None:
        """A warning, if a large share was left out. A second record of a species, cell and day adds nothing."""
        harmless = _NO_LOSS | ({"duplicate"} if self.source in ("records", "checklists", "visits") else set())
        for unit in ("individuals", "rows") if self.individuals is not None else ("rows",):
            totals = self.by_reason(unit)
            lost = totals.drop(list(harmless), errors="ignore") / (totals.sum() or 1)
            if lost.sum() > _LARGE_SHARE[unit]:
                cause = str(lost.idxmax())
                return (
                    f"{self.source.capitalize()}: {lost.sum():.0%} of the {unit} are left out, and the largest cause "
                    f"is '{cause}' ({lost.max():.0%}). {_REMEDIES.get(cause, '')}"
                ).strip()
        return None


@dataclass
class Ledger:
    """Every row read, and every guess made. It holds no text from any dropped row."""

    guesses: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    """What may make a result wrong, and so is shown to the user without being looked for."""
    tallies: list[Tally] = field(default_factory=list)

    def public(self) -> "Ledger":
        """What the atlas may say. With a sensitive species, that is only the fate of the other species' rows.

        Guesses and warnings can name a line or a site, and the sites table shows which transects had anything on them.
        """
        if all(tally.sensitive is None for tally in self.tallies):
            return self
        tallies = [tally.without_sensitive() for tally in self.tallies if tally.source != "sites"]
        source = self.tallies[0].source.capitalize()
        return Ledger([f"{source}: the sensitive species' rows, and the notes on reading, are not shown."], [], tallies)

    def all_warnings(self) -> list[str]:
        """Large losses first."""
        return list(dict.fromkeys([*filter(None, (tally.loss() for tally in self.tallies)), *self.warnings]))

    def summary(self) -> pd.DataFrame:
        """Rows per source and reason. A source's rows add up to those read."""
        rows = [(tally.source, *total) for tally in self.tallies for total in tally.totals().items()]
        table = pd.DataFrame(rows, columns=["source", "reason", "rows"])
        return table.groupby(["source", "reason"], sort=False, as_index=False).sum()

    def dropped(self) -> pd.DataFrame:
        """The source, file, line and reason of each row that was not kept."""
        sources = pd.Index([tally.source for tally in self.tallies]).unique()
        files = pd.Index([name for tally in self.tallies for name in tally.files]).unique()
        reasons = pd.Index(
            [reason for tally in self.tallies for reason in list(tally.totals())[1:]], dtype=str
        ).unique()
        parts = []
        for tally in self.tallies:
            rows = ~tally.kept
            part = {
                "source": _labels(sources, [tally.source], np.zeros(rows.sum(), np.int8)),
                "file": _labels(files, tally.files, tally.file[rows]),
                "line": tally.line[rows],
                "reason": _labels(reasons, tally.reasons, tally.fate[rows]),
            }
            parts.append(pd.DataFrame(part))
        return pd.concat(parts, ignore_index=True)


def _labels(categories: pd.Index, names: list[str], codes: Array) -> pd.Categorical:
    return pd.Categorical.from_codes(categories.get_indexer(names).astype(np.int32)[codes], categories)
