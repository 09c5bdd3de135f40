"""The rows that are left once the tables have been read, before they are sorted."""

from dataclasses import dataclass
from typing import Any

import pandas as pd

from voltine.covariates.grid import Grid
from voltine.frescalo.squares import SquareRecords
from voltine.inference.arrays import Array
from voltine.readers.tables.records.stack import Stack
from voltine.readers.values.scopes import ScopeOfRows

ADDED = -1


@dataclass(kw_only=True)
class KeptRows:
    """The rows in the order of the files, with what else the reading found."""

    stack: Stack
    numbers: Array
    """Each row's number in the stack. A transect's row has one past the end, and one that no table has is `ADDED`."""
    columns: dict[str, Any]
    """The rows' columns, with `species` as a place in `species`."""
    species: list[str]
    sensitive: list[str]
    grid: Grid
    located: pd.DataFrame
    located_species: list[str]
    written_crs: str | None
    squares: SquareRecords | None
    carried: list[str]
    spare: tuple[str, ...]
    replicates: list[str]
    group_uses: pd.DataFrame | None
    """The number of each species' rows under each label of a group."""
    stated: ScopeOfRows | None
    """What each row of the stack says that its visit looked for, if any does."""
    lineages: dict[str, set[str]]
    """The higher taxa of each species, as far as `stated` needs them."""

    def keep(self, rows: Array) -> None:
        """Keep only these rows (a mask)."""
        self.numbers = self.numbers[rows]
        self.columns = {name: values[rows] for name, values in self.columns.items()}
