"""The species' common names."""

from voltine.config.tables import TableSource
from voltine.readers.files.header import TableKind
from voltine.readers.files.table import read_table
from voltine.readers.ledger import Ledger
from voltine.scheme.names import name_key, species_names

_ROLES = {
    "species": ("scientificname sciname latinname latin taxon taxonname", "species speciesname", "speciescode"),
    "common_name": ("commonname vernacularname englishname vernacular", "name species speciesname"),
}
_LAYOUT = TableKind("species", dict(_ROLES), ("species", "common_name"))


def read_common_names(source: TableSource, synonyms: dict[str, list[str]]) -> dict[str, str]:
    """By the key of each species' accepted name."""
    table = read_table(source, _LAYOUT, Ledger())
    names, common = (table.column(role).fill_null("").to_pylist() for role in _ROLES)
    accepted = species_names(names, [1] * len(names), synonyms)
    return {name_key(name): own for name, own in zip(accepted, common, strict=True) if own}
