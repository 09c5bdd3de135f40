"""Bring a file's columns into the usual form, as its provider's declaration says."""

from dataclasses import replace

import pyarrow.compute as pc

from voltine.config.tables import TableSource
from voltine.readers.files.cells import Cells
from voltine.readers.files.header import Header


def as_declared(cells: Cells) -> Cells:
    """Fill the blanks of each role from its further columns, and cut off its provider's prefixes."""
    header = cells.header
    if header.provider is None:
        return cells
    columns = dict(cells.columns)
    for role, places in header.pooled.items():
        first = header.roles[role]
        for place in places:
            columns[first] = pc.if_else(pc.equal(columns[first], ""), columns[place], columns[first])
    for role, prefix in header.provider.prefixes.items():
        if role in header.roles:
            place = header.roles[role]
            columns[place] = pc.replace_substring_regex(columns[place], f"^{prefix}", "")
    return replace(cells, columns=columns)


def with_declared_crs(source: TableSource, headers: list[Header]) -> TableSource:
    """Return a source with its provider's CRS, if it has none of its own and some file has only eastings."""
    declared = {header.provider.crs if header.provider else None for header in headers if "easting" in header.roles}
    is_needed = any("easting" in header.roles and "longitude" not in header.roles for header in headers)
    if source.crs or not is_needed or len(declared) > 1:
        return source
    return source.model_copy(update={"crs": declared.pop()})
