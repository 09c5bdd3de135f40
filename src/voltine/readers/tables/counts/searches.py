"""Which species some visits looked for, and the zeros that follow."""

import numpy as np
import pandas as pd

from voltine.inference.arrays import Array

UNDECIDED = -1


class Searches:
    """The visits that are known to have looked for some species and no others. The rest are undecided."""

    def __init__(self, n_visits: int, n_species: int) -> None:
        self.kind = np.full(n_visits, UNDECIDED)
        """Each visit's place in `sought`."""
        self.sought: list[Array] = []
        """Masks of the species for which such a visit without a row is a zero."""
        self._n_species = n_species

    @property
    def undecided(self) -> Array:
        """Whether nothing is known of each visit."""
        return self.kind == UNDECIDED

    @property
    def partial(self) -> Array:
        """Whether each visit is known to be no zero for some species."""
        return np.array([*(not sought.all() for sought in self.sought), False])[self.kind]

    def add(self, visits: Array, species: Array | list[int]) -> None:
        """Say that these visits looked for these species. Either is a mask or positions."""
        sought = np.zeros(self._n_species, bool)
        sought[species] = True
        self.kind[visits] = len(self.sought)
        self.sought.append(sought)

    def with_zeros(self, counts: pd.DataFrame, is_known: Array) -> pd.DataFrame:
        """Return the counts with a zero for each species that a partial visit looked for and has no row of.

        Only the visits in the mask `is_known` get zeros, so that none tells of a walk that only a sensitive species
        was found on.
        """
        visits = np.flatnonzero(self.partial & is_known)
        if not len(visits):
            return counts
        place, species = np.nonzero(np.array(self.sought)[self.kind[visits]])
        zeros = pd.DataFrame({"species": species, "visit": visits[place], "count": 0}).astype(counts.dtypes)
        rows = pd.concat([counts, zeros]).drop_duplicates(["species", "visit"])
        return rows.sort_values(["species", "visit"], ignore_index=True)
