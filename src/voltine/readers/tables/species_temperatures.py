"""The species' own temperatures, for the community temperature index."""

import numpy as np

from voltine.config.tables import TableSource
from voltine.errors import InputError
from voltine.readers.files.header import TableKind
from voltine.readers.files.table import read_table
from voltine.readers.ledger import Ledger
from voltine.readers.values.numbers import read_numbers
from voltine.scheme.names import name_key, species_names

_ROLES = {
    "species": ("scientificname sciname latinname latin taxon taxonname", "species speciesname", "speciescode name"),
    "temperature": (
        "sti speciestemperatureindex speciestemperature",
        "temperature meantemperature",
        "temp tempmean tmean",
    ),
}
_LAYOUT = TableKind("species temperatures", dict(_ROLES), ("species", "temperature"))
_COLDEST = -40
_WARMEST = 45


def read_species_temperatures(source: TableSource, synonyms: dict[str, list[str]]) -> dict[str, float]:
    """Read the temperatures in °C, by the key of each species' accepted name. A blank one is left out."""
    table = read_table(source, _LAYOUT, Ledger())
    written = table.column("species").fill_null("").to_pylist()
    numbers = read_numbers(table, "temperature", thousands=False)
    where = f"The species' temperatures in {', '.join(source.path)}"
    found: dict[str, float] = {}
    for row, name in enumerate(species_names(written, [1] * len(written), synonyms)):
        value = float(numbers.values[row])
        if numbers.blank[row] or not name:
            continue
        if np.isnan(value):
            raise InputError(f"{where} have no number for {written[row]}. Correct it, or leave it blank.")
        if not _COLDEST <= value <= _WARMEST:
            raise InputError(f"{where} give {value:g} for {written[row]}. Give °C, or leave it blank.")
        if found.setdefault(name_key(name), value) != value:
            raise InputError(f"{where} give both {found[name_key(name)]:g} and {value:g} for {name}. Keep one.")
    return found
