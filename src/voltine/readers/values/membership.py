"""Which species lie within a survey's scope, by their names, their classification or what such surveys recorded."""

import re
from dataclasses import dataclass

import numpy as np
import pandas as pd

from voltine.inference.arrays import Array
from voltine.readers.files.cells import distinct
from voltine.readers.files.header import header_key
from voltine.readers.files.table import Table
from voltine.readers.layouts.roles import CLASSIFICATION
from voltine.readers.values.scopes import StatedScope
from voltine.scheme.names import name_key, species_names
from voltine.scheme.taxa import is_scientific, parent_species

_EVERYTHING = re.compile(r"all( species| taxa)?|any|biota")
_GROUP_OF_WORDS = re.compile(r"(all|any|other|day-flying|diurnal|nocturnal) .*|.* (butterflies|moths|birds|species)")
_AFTER_A_HIGHER_TAXON = re.compile(r"(?<=[a-z]) (spp?\.?|\(?[A-Z][^\d]*[12][0-9]{3}\]?\)?)$")
_BUTTERFLY_FAMILIES = {
    "hedylidae",
    "hesperiidae",
    "lycaenidae",
    "nymphalidae",
    "papilionidae",
    "pieridae",
    "riodinidae",
}
_ABOVE_BUTTERFLIES = {"papilionoidea", "rhopalocera", "butterflies", "all butterflies"}


@dataclass(frozen=True, kw_only=True)
class Membership:
    """Masks with a row for each scope and a column for each species. A species in neither cannot be placed."""

    inside: Array
    outside: Array


@dataclass(frozen=True, kw_only=True)
class _Taxon:
    """The species that are known to be in a taxon, and those that may be."""

    members: Array
    possible: Array
    named: Array
    """The species that it is itself."""


def lineages(table: Table, species: Array, n_species: int) -> list[set[str]]:
    """Return the higher taxa that a table's columns give each species. `species` is each row's, or −1."""
    found: list[set[str]] = [set() for _ in range(n_species)]
    columns = {table.title(role): text for role, text in table.roles.items()} | table.extras | table.others
    for title, text in columns.items():
        if header_key(title) in CLASSIFICATION:
            codes, texts = distinct(text)
            pairs = pd.DataFrame({"species": species, "text": codes})[species >= 0].drop_duplicates()
            for code, place in pairs.itertuples(index=False):
                found[code].update(name_key(name) for name in re.split("[|;]", texts[place]) if name.strip())
    return [taxa | _ABOVE_BUTTERFLIES if taxa & _BUTTERFLY_FAMILIES else taxa for taxa in found]


class Taxonomy:
    """What the data tell of their species' kin."""

    def __init__(self, species: list[str], higher: list[set[str]], synonyms: dict[str, list[str]]) -> None:
        self._species = species
        self._keys = pd.Series(list(map(name_key, species)), dtype=str)
        self._genus = pd.factorize(
            np.array(
                [key.split()[0] if is_scientific(name) else key for name, key in zip(species, self._keys, strict=True)]
            )
        )[0]
        self._higher = higher
        self._synonyms = synonyms
        self._taxa: dict[str, _Taxon] = {}

    def membership(self, table: Table, scopes: list[StatedScope], recorded: Array) -> Membership:
        """Place each species in or out of each scope, and warn of those that cannot be placed.

        Args:
            table: The table whose log takes the warning.
            scopes: The distinct scopes.
            recorded: Whether the surveys of each scope have a row of each species.
        """
        inside = np.zeros(recorded.shape, bool)
        outside = np.zeros(recorded.shape, bool)
        for at, scope in enumerate(scopes):
            targets = self._joined(scope.targets or ("all",))
            excluded = self._joined(scope.excluded)
            is_target = targets.members | (targets.possible & self._shown_by_records(scope, scopes, recorded))
            like = [set(scope.excluded) <= set(other.excluded) for other in scopes]
            may_be_excluded = excluded.members | (excluded.possible & ~recorded[like].any(axis=0))
            inside[at] = targets.named | (is_target & ~may_be_excluded)
            outside[at] = ~inside[at] & (excluded.members | ~(targets.members | targets.possible))
        self._warn_of_unplaced(table, scopes, ~inside & ~outside)
        self._warn_of_strangers(table, scopes, recorded)
        return Membership(inside=inside, outside=outside)

    def _shown_by_records(self, scope: StatedScope, scopes: list[StatedScope], recorded: Array) -> Array:
        """Return the species that only a taxon of unknown members can account for, among a scope's targets."""
        shown = np.zeros(len(self._species), bool)
        for other, has_rows in zip(scopes, recorded, strict=True):
            unknown = {name for name in other.targets if self._taxon(name).possible.any()}
            if unknown and unknown <= set(scope.targets):
                found = has_rows & ~self._joined(other.targets).members
                are_whole_genera = all(len(_bare(name).split()) == 1 for name in unknown)
                shown |= np.isin(self._genus, self._genus[found]) if are_whole_genera else found
        return shown

    def _joined(self, names: tuple[str, ...]) -> _Taxon:
        taxa = list(map(self._taxon, names))
        nothing = np.zeros(len(self._species), bool)
        return _Taxon(
            members=np.any([nothing, *(taxon.members for taxon in taxa)], axis=0),
            possible=np.any([nothing, *(taxon.possible for taxon in taxa)], axis=0),
            named=np.any([nothing, *(taxon.named for taxon in taxa)], axis=0),
        )

    def _taxon(self, name: str) -> _Taxon:
        if name not in self._taxa:
            self._taxa[name] = self._looked_up(_bare(name))
        return self._taxa[name]

    def _looked_up(self, name: str) -> _Taxon:
        accepted = species_names([name], [1], self._synonyms)[0]
        key = name_key(accepted)
        named = self._keys.isin([key, name_key(parent_species(accepted) or accepted)]).to_numpy()
        nothing = np.zeros(len(named), bool)
        if _EVERYTHING.fullmatch(key):
            return _Taxon(members=~nothing, possible=nothing, named=nothing)
        is_beneath = self._keys.str.startswith(f"{key} ").to_numpy() & np.array(list(map(is_scientific, self._species)))
        is_classified = np.array([key in taxa for taxa in self._higher])
        members = named | is_beneath | is_classified
        if named.any() or is_beneath.any() or (is_scientific(accepted) and not _GROUP_OF_WORDS.fullmatch(key)):
            return _Taxon(members=members, possible=nothing, named=named)
        has_no_kin = np.array([not taxa for taxa in self._higher])
        return _Taxon(members=members, possible=has_no_kin if is_classified.any() else ~nothing, named=nothing)

    def _warn_of_unplaced(self, table: Table, scopes: list[StatedScope], is_unplaced: Array) -> None:
        is_unplaced = is_unplaced & np.array([scope.is_fully_reported for scope in scopes])[:, None]
        if is_unplaced.any():
            at, code = np.argwhere(is_unplaced)[0]
            taxon = next(
                name for name in (*scopes[at].targets, *scopes[at].excluded) if self._taxon(name).possible[code]
            )
            table.warn(
                f"nothing says whether '{self._species[code]}' belongs to '{taxon}', and no survey with that scope has "
                f"a row of it. Such surveys count neither for nor against {is_unplaced.any(axis=0).sum():,} species. A "
                "column such as `family` or `higherClassification` that has the scope's name settles it."
            )

    def _warn_of_strangers(self, table: Table, scopes: list[StatedScope], recorded: Array) -> None:
        """Warn of a target that is none of the species although its surveys have rows, as it may be a synonym."""
        for scope, has_rows in zip(scopes, recorded, strict=True):
            unexplained = has_rows & ~self._joined(scope.targets).members
            for name in scope.targets if unexplained.any() else ():
                taxon = self._taxon(name)
                if not (taxon.members | taxon.possible).any():
                    table.warn(
                        f"the target '{name}' is none of the species, and its surveys have rows of others, such as "
                        f"'{self._species[unexplained.argmax()]}'. If it is a synonym, list it in `species.synonyms`."
                    )
                    return


def _bare(name: str) -> str:
    """Return a genus or higher taxon without its authorship or "spp.", and any other name as it is."""
    return name if is_scientific(name) else _AFTER_A_HIGHER_TAXON.sub("", name)
