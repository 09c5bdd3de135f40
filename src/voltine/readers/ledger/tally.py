"""The fate of each row of one table."""

import numpy as np
import pandas as pd

from voltine.errors import InputError
from voltine.inference.arrays import Array
from voltine.readers.ledger.remedies import remedy_for

KEPT = "kept"
EMPTY = "marks an empty walk"
NOT_SOUGHT = "species not sought"
INCOMPLETE = "incomplete list"
FEW_YEARS = "cell recorded in too few years"
FOR_FRESCALO = "imprecise, but used by Frescalo"


class Tally:
    """The fate of one table's rows. A row keeps the first reason for which it is dropped."""

    def __init__(self, source: str, files: list[str], file: Array, line: Array) -> None:
        self.source = source
        self.files = files
        self.file = file
        self.line = line
        self.reasons = [KEPT]
        self.fate = np.zeros(len(line), np.int8)
        self.individuals: Array | None = None
        self.sensitive: Array | None = None
        """Whether each row is of a sensitive species, if any is."""
        self.species: pd.Categorical | None = None
        self.remedies: dict[str, str] = {}
        """Advice that was drawn from these rows, by reason. It replaces the general advice."""
        self.asides: dict[str, str] = {}
        """What follows the advice, by reason. It says nothing of any row."""
        self.alarming: set[str] = set()
        """The reasons that deserve a warning, however few rows they took."""
        self.ordinary: set[str] = set()
        """The reasons that took no more rows than is to be expected."""

    def without_sensitive(self) -> "Tally":
        """Return the other species' rows, without their files' names or any advice that all the rows gave."""
        if self.sensitive is None:
            return self
        rows = ~self.sensitive
        public = Tally(self.source, [self.source], np.zeros(rows.sum(), np.int8), self.line[rows])
        public.reasons = self.reasons
        public.fate = self.fate[rows]
        public.individuals = None if self.individuals is None else self.individuals[rows]
        public.species = None if self.species is None else self.species[rows]
        public.asides = self.asides
        public.alarming = self.alarming
        public.ordinary = self.ordinary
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

    def remedy(self, reason: str) -> str:
        """Return what to do about the rows that were dropped for a reason, or "" if there is nothing."""
        advice = self.remedies.get(reason) or remedy_for(self.source, reason)
        return f"{advice} {self.asides.get(reason, '')}".strip()

    def require_rows(self) -> None:
        """Stop if nothing is left."""
        if self.kept.any():
            return
        causes = []
        for reason, rows in list(self.totals().items())[1:]:
            first = np.argmax(self.fate == self.reasons.index(reason))
            causes.append(f"{reason}: {rows:,} (first at {self.files[self.file[first]]}, line {self.line[first]})")
        remedies = " ".join(filter(None, map(self.remedy, self.totals())))
        raise InputError(
            f"No row of the {self.source} table can be used. {'; '.join(causes)}. "
            + (remedies or "Correct those rows, or check `columns`, `date_format` and `crs` in the config.")
        )

    def by_reason(self, unit: str) -> pd.Series:
        """The rows, or the individuals, under each reason."""
        weights = self.individuals if unit == "individuals" else None
        return pd.Series(np.bincount(self.fate, weights, len(self.reasons)), self.reasons)
