"""The species' indices, as the assessments read them."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from voltine.store.work.species import read_species


@dataclass(frozen=True)
class SpeciesAssessment:
    by_measure: dict[str, dict[str, Any]]


def assessed_species(parts: Iterable[Path], measure: str) -> Iterator[tuple[str, dict[str, Any]]]:
    """Each species that has this measure, with what its batch made of it."""
    for name, part in read_species(parts, SpeciesAssessment).items():
        if assessed := part.by_measure.get(measure):
            yield name, assessed


def read_adequacy(table: pd.DataFrame) -> dict[tuple[str, str, str], bool]:
    """By measure, species and region."""
    keys = zip(table["measure"], table["species"], table["region"], strict=True)
    return dict(zip(keys, table["adequate"].astype(bool).tolist(), strict=True))
