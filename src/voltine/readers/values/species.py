"""Each row's species, under one name."""

import numpy as np
import pandas as pd
import pyarrow.compute as pc

from voltine.config.tables import ObservationSource, TableSource
from voltine.readers.files.cells import distinct, is_missing
from voltine.readers.files.table import Table
from voltine.scheme.names import name_key, species_names, surnamed
from voltine.scheme.taxa import above_species, is_scientific, parent_species


def read_species(table: Table, synonyms: dict[str, list[str]]) -> pd.Categorical:
    """In sorted order."""
    _prefer_scientific(table)
    codes, texts = distinct(table.column("species"))
    uses = np.bincount(codes)
    labels = species_names(texts.tolist(), uses, synonyms)
    _note_surnames(table, texts.tolist(), labels)
    if _joins_subspecies(table.source):
        labels = species_names([parent_species(name) or name for name in labels], uses, synonyms)
    else:
        _warn_of_subspecies(table, set(labels))
    names = pd.Index(sorted(set(labels) - {""}), dtype=str)
    species = pd.Categorical.from_codes(names.get_indexer(labels).astype(np.int32)[codes], names)
    table.tally.species = species
    return species


def drop_higher_taxa(table: Table, species: pd.Categorical) -> None:
    """Genera and families that only their names give away."""
    title = table.title("species").lower()
    is_declared = all(header.provider and header.provider.has_scientific_names for header in table.headers)
    is_scientific_column = is_declared or "scien" in title or "latin" in title
    higher = above_species(species.categories.tolist(), scientific=is_scientific_column)
    if higher:
        table.tally.drop(species.isin(higher), "above species rank")


def _note_surnames(table: Table, spellings: list[str], labels: list[str]) -> None:
    keys = surnamed(spellings)
    joined = {one for one, label in zip(spellings, labels, strict=True) if name_key(label) == keys.get(name_key(one))}
    if joined:
        example = min(joined)
        names = f"{len(joined):,} names, such as '{example}'," if len(joined) > 1 else f"'{example}'"
        table.note(
            f"the last word of {names} is taken for the author. To keep a name apart, list it by itself: "
            f"`species: {{synonyms: {{{example}: []}}}}`."
        )


def _joins_subspecies(source: TableSource) -> bool:
    return isinstance(source, ObservationSource) and source.subspecies == "join"


def _prefer_scientific(table: Table) -> None:
    """Where the species' column holds other names than the scientific one, that one is taken wherever it is filled."""
    if "scientific_name" not in table:
        return
    codes, texts = distinct(table.column("scientific_name"))
    usable = ~is_missing(texts)[codes]
    rows = np.flatnonzero(usable)[:: 1 + len(table) // 2000]
    pairs = list(
        zip(table.column("species").take(rows).fill_null("").to_pylist(), texts.take(codes[rows]), strict=True)
    )
    alike = sum(name_key(own).split()[:1] == name_key(other).split()[:1] for own, other in pairs)
    if alike < len(pairs) / 2 < sum(is_scientific(other) for _, other in pairs):
        table.note(
            f"species are named from '{table.title('scientific_name')}'. "
            f"`columns: {{species: {table.title('species')}}}` takes the other names."
        )
        table.roles["species"] = pc.if_else(usable, table.column("scientific_name"), table.column("species"))
    del table.roles["scientific_name"]


def _warn_of_subspecies(table: Table, names: set[str]) -> None:
    keys = set(map(name_key, names))
    if apart := sorted(name for name in names if name and name_key(parent_species(name) or "?") in keys):
        table.warn(
            f"{len(apart):,} subspecies or forms, such as '{apart[0]}', are kept apart from their species, which lacks "
            "their rows. Set `subspecies: join`, or list them in `species.synonyms`."
        )
