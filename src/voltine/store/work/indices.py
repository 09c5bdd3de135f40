"""The species' indices, as the assessments read them."""

from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

from voltine.assessment.index_series import IndexSeries
from voltine.store.folder import ResultFolder
from voltine.store.tables import read_table
from voltine.store.work.archive import SpeciesResults, species_results


def regional_series(results: SpeciesResults) -> Iterator[tuple[str, IndexSeries]]:
    """The national one comes first."""
    table, replicates, last_year = results["index"], results["replicates"], results.get("last_year")
    for region, rows in table.groupby("region", sort=False).indices.items():
        yield region, IndexSeries.of(table.take(rows), replicates[:, rows], last_year)


def assessed_species(parts: Iterable[Path], measure: str) -> Iterator[tuple[str, dict[str, Any]]]:
    """Each species that has this measure, with what its batch made of it."""
    for part in species_results(parts):
        if assessed := part.get(measure):
            yield part.name, assessed


def read_adequacy(folder: ResultFolder) -> dict[tuple[str, str, str], bool]:
    """By measure, species and region."""
    table = read_table(folder.table("adequacy"))
    keys = zip(table["measure"], table["species"], table["region"], strict=True)
    return dict(zip(keys, table["adequate"].astype(bool).tolist(), strict=True))
