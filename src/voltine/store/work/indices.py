"""What the assessments of the species' indices hand on to the rules that follow them."""

from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from voltine.assessment.red_list.evidence import RedListEvidence
from voltine.assessment.smoothing import SmoothedIndex
from voltine.assessment.trends import Trend
from voltine.assessment.year_runs import YearCorrelation
from voltine.store.work.species import read_species


@dataclass(frozen=True, kw_only=True)
class SpeciesAssessment:
    """What a batch makes of one species' indices. Each table's part is a field, so that it can be read by itself."""

    trends: dict[str, dict[str, list[Trend]]]
    """Its trends, by measure and then by region."""
    smoothed: dict[str, dict[str, SmoothedIndex]]
    """Its smoothed indices, by measure and then by region. A series that cannot be smoothed is left out."""
    declines: dict[str, RedListEvidence]
    """Its national ten-year decline, by measure."""
    looks: dict[str, dict[str, object]]
    """What each check saw of its national trend, by measure and then by check."""


def read_assessments(parts: Iterable[Path]) -> dict[str, SpeciesAssessment]:
    """Open each species' assessment in the batches' work files. A field is read from disk each time that it is used."""
    return read_species(parts, SpeciesAssessment)


def year_correlations(table: pd.DataFrame) -> dict[tuple[str, str], YearCorrelation]:
    """Read `year_correlations.csv`, by measure and species."""
    return {(row.measure, row.species): YearCorrelation(row.mean, row.spread) for row in table.itertuples()}


class Caveats:
    """The flagged checks of `checks.csv`."""

    def __init__(self, table: pd.DataFrame) -> None:
        flagged = table[table["flagged"].astype(bool)]
        self._names = {key: list(names) for key, names in flagged.groupby(["measure", "species"])["check"]}

    def names(self, measure: str, species: str) -> list[str]:
        """List the checks that flagged a species' trend."""
        return self._names.get((measure, species), [])

    def column(self, table: pd.DataFrame) -> list[str]:
        """Return the column `caveats` for a table that has `measure` and `species`."""
        return ["; ".join(names) for names in map(self.names, table["measure"], table["species"])]


class AdequacyLookup:
    """The verdicts of `adequacy.csv`."""

    def __init__(self, table: pd.DataFrame) -> None:
        keys = zip(table["measure"], table["species"], table["region"], strict=True)
        self._adequate = dict(zip(keys, table["adequate"].astype(bool).tolist(), strict=True))

    def verdict(self, measure: str, species: str, region: str) -> bool | None:
        """Return whether a species' data are adequate for a measure in a region, or None if they were not judged."""
        return self._adequate.get((measure, species, region))

    def is_adequate(self, measure: str, species: str, region: str) -> bool:
        """Return whether they were judged, and found adequate."""
        return bool(self.verdict(measure, species, region))
