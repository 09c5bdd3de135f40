"""The cleaned table of finished indices."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Self

import pandas as pd

from voltine.config.indices import Indices
from voltine.covariates.grid import NATIONAL
from voltine.scheme.names import name_key
from voltine.store.work.archive import Archive

ROWS = "rows"
"""The member of the work file that holds the table."""


@dataclass(frozen=True)
class IndexRows:
    """Every species' finished indices, as `CleanIndices.rows` has them."""

    rows: pd.DataFrame

    @classmethod
    def read(cls, path: Path) -> Self:
        return cls(Archive(path)[ROWS])

    @cached_property
    def species(self) -> list[str]:
        return sorted(set(self.rows["species"]))

    @cached_property
    def years(self) -> list[int]:
        return sorted(set(self.rows["year"].tolist()))

    @cached_property
    def regions(self) -> list[str]:
        """The regions other than the whole area."""
        return sorted(set(self.rows["region"]) - {NATIONAL})

    @cached_property
    def has_national(self) -> bool:
        """Whether the table has indices for the whole area. If it has none, they are made from the regions'."""
        return bool((self.rows["region"] == NATIONAL).any())

    @cached_property
    def has_errors(self) -> bool:
        return bool(self.rows["se"].notna().any())

    @cached_property
    def _has_weights(self) -> bool:
        return bool(self.rows["weight"].notna().any())

    @cached_property
    def _by_species(self) -> dict[str, pd.DataFrame]:
        return {str(name): rows for name, rows in self.rows.groupby("species")}

    def of(self, species: str) -> pd.DataFrame:
        """Return one species' rows."""
        return self._by_species[species]

    def weights_of(self, species: str, settings: Indices) -> dict[str, float] | None:
        """Return the weight of each of a species' regions, or None if the regions are not combined.

        The weights are those of its settings, or else of the table, or else equal. One that is lacking is NaN.
        """
        if self.has_national:
            return None
        in_table = self.of(species).groupby("region")["weight"].first()
        if settings.region_weights:
            named = {name_key(region): weight for region, weight in settings.region_weights.items()}
            return {region: named.get(name_key(region), float("nan")) for region in in_table.index}
        return in_table.to_dict() if self._has_weights else dict.fromkeys(in_table.index, 1.0)
