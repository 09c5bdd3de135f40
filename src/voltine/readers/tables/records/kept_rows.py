"""The rows that are left once the tables have been read, before they are sorted."""

from dataclasses import dataclass
from typing import Any

import pandas as pd

from voltine.covariates.grid import Grid
from voltine.inference.arrays import Array
from voltine.readers.tables.records.stack import Stack


@dataclass(kw_only=True)
class KeptRows:
    """The rows in the order of the files, with what else the reading found."""

    stack: Stack
    numbers: Array
    """Each row's number in the stack. A transect's row has one past the end."""
    columns: dict[str, Any]
    """The rows' columns, with `species` as a place in `species`."""
    species: list[str]
    sensitive: list[str]
    grid: Grid
    located: pd.DataFrame
    located_species: list[str]
    carried: list[str]
    spare: tuple[str, ...]
    replicates: list[str]
    group_uses: pd.DataFrame | None
    """The number of each species' rows under each label of a group."""

    def keep(self, rows: Array) -> None:
        """Keep only these rows (a mask)."""
        self.numbers = self.numbers[rows]
        self.columns = {name: values[rows] for name, values in self.columns.items()}
