"""Say once what many species share."""

from collections import defaultdict
from collections.abc import Iterable, Mapping

from voltine.errors import first_few

_MOST_NAMES = 3


def after_their_species(of_species: Mapping[str, Iterable[str]]) -> list[str]:
    """Return each distinct sentence after the names of the species that have it.

    >>> after_their_species({"A": ["few walks."], "B": ["few walks.", "no overlap."], "C": []})
    ['A, B: few walks.', 'B: no overlap.']
    """
    species_with = defaultdict(list)
    for species, sentences in of_species.items():
        for sentence in sentences:
            species_with[sentence].append(species)
    return [f"{_named(species, len(of_species))}: {sentence}" for sentence, species in species_with.items()]


def _named(species: list[str], n_in_all: int) -> str:
    if _MOST_NAMES < len(species) == n_in_all:
        return f"All {n_in_all:,} species"
    return first_few(species, _MOST_NAMES)
