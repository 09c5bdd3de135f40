"""The region of each finished index, and which of them stands for the whole area."""

import numpy as np
import pandas as pd

from voltine.covariates.grid import NATIONAL
from voltine.errors import InputError, suggestion
from voltine.inference.arrays import Array
from voltine.readers.files.cells import distinct
from voltine.readers.files.header import header_key
from voltine.readers.files.table import Table
from voltine.readers.values.labels import merged_labels
from voltine.scheme.names import name_key

_WHOLES = {NATIONAL, "all", "total", "overall", "allregions", "allcountries", "europe"}
_BRITISH_WHOLES = {"uk", "unitedkingdom", "gb", "greatbritain"}
_BRITISH_PARTS = {"england", "scotland", "wales", "northernireland"}


def read_regions(table: Table, national: str | None) -> Array:
    """Name each row's region. The whole area's rows are `national`, and a row without a region is dropped."""
    codes, texts = distinct(table.column("region"))
    labels = merged_labels(codes, texts.tolist())
    names = labels[table.tally.kept].remove_unused_categories().categories.tolist()
    whole = _whole_among(table, names, national)
    if not names:
        return np.full(len(table), NATIONAL, dtype=object)
    table.tally.drop(pd.isna(labels), "no region")
    if whole and whole != NATIONAL:
        table.note(f"the region '{whole}' is taken as the whole area, which the results call {NATIONAL}.")
    regions = np.asarray(labels, dtype=object)
    return np.where(regions == whole, NATIONAL, regions)


def _whole_among(table: Table, names: list[str], national: str | None) -> str | None:
    """Find the region that the config names, or the only one, or the one whose name says that it holds the rest."""
    if national is not None:
        named = [name for name in names if name_key(name) == name_key(national)]
        if not named:
            known = suggestion(national, names) or f" Its regions are: {', '.join(names) or 'none'}."
            raise InputError(f"indices.national names '{national}', which is not a region of the table.{known}")
        if NATIONAL in names and named[0] != NATIONAL:
            raise InputError(f"The indices have a region '{NATIONAL}' already. Rename it, or remove indices.national.")
        return named[0]
    if len(names) == 1:
        return names[0]
    keys = {name: header_key(name) for name in names}
    is_british = set(keys.values()) <= _BRITISH_WHOLES | _BRITISH_PARTS
    wholes = [name for name, key in keys.items() if key in _WHOLES or (is_british and key in _BRITISH_WHOLES)]
    wholes.sort(key=lambda name: name != NATIONAL)
    if len(wholes) > 1:
        raise InputError(
            f"{table.tally.files[0]}, column '{table.title('region')}': both '{wholes[0]}' and '{wholes[1]}' could "
            f"stand for the whole area. Choose with `indices.national: {wholes[0]}`."
        )
    return wholes[0] if wholes else None
