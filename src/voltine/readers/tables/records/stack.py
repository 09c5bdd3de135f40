"""The records, and any table of their visits beneath them, as one run of rows."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from voltine.inference.arrays import Array
from voltine.readers.files.cells import Text, stacked
from voltine.readers.files.table import Table


@dataclass(frozen=True)
class Stack:
    """A row's number runs through the records first, and then through the visits."""

    records: Table
    visits: Table | None

    @property
    def tables(self) -> list[Table]:
        """The tables in the order of their rows."""
        return [self.records] if self.visits is None else [self.records, self.visits]

    def __len__(self) -> int:
        return sum(map(len, self.tables))

    def in_both(self, role: str) -> bool:
        """Return whether the records and the visits each have a column for a role."""
        return self.visits is not None and role in self.records and role in self.visits

    def take_text(self, role: str) -> Text | None:
        """Return a role's text in all the rows, if any table has it, and let the tables forget it."""
        if not any(role in table for table in self.tables):
            return None
        text = stacked([table.column(role) for table in self.tables])
        for table in self.tables:
            table.roles.pop(role, None)
        return text

    @property
    def kept(self) -> Array:
        """Whether each row is still kept."""
        return self.joined([table.tally.kept for table in self.tables])

    @property
    def is_visit(self) -> Array:
        """Whether each row is one of the visits table."""
        is_visit = np.ones(len(self), bool)
        is_visit[: len(self.records)] = False
        return is_visit

    @property
    def is_sensitive(self) -> Array:
        """Whether each row is of a sensitive species."""
        if self.records.tally.sensitive is None:
            return np.zeros(len(self), bool)
        return self.joined([table.tally.sensitive for table in self.tables], False)

    def joined(self, parts: Sequence[Any], fill: Any = None) -> Any:
        """Join a column of each table. `fill` stands in for a table that has None."""
        return joined(parts, list(map(len, self.tables)), fill)

    def drop(self, rows: Array, reason: str) -> None:
        """Drop the rows with these numbers, each in its own table's tally. Numbers past the last row are ignored."""
        first = 0
        for table in self.tables:
            table.tally.drop(rows[(rows >= first) & (rows < first + len(table))] - first, reason)
            first += len(table)


def joined(parts: Sequence[Any], sizes: Sequence[int], fill: Any = None) -> Any:
    """Join arrays, or categoricals, end to end. A part that is None gives `fill`, or no label, to each of its rows."""
    given = [part for part in parts if part is not None]
    if len(parts) == 1 or not given:
        return parts[0]
    if not isinstance(given[0], pd.Categorical):
        filled = [
            np.full(n, fill, given[0].dtype) if part is None else part for part, n in zip(parts, sizes, strict=True)
        ]
        return np.concatenate(filled)
    names = pd.Index(sorted({name for part in given for name in part.categories}), dtype=str)
    codes = [
        np.full(n, -1, np.int32) if part is None else part.set_categories(names).codes
        for part, n in zip(parts, sizes, strict=True)
    ]
    return pd.Categorical.from_codes(np.concatenate(codes), names)
