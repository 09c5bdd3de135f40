"""Rows that share a species, visit and section: copies, or parts of one count."""

import re

import numpy as np
import pandas as pd

from voltine.errors import InputError
from voltine.inference.arrays import Array
from voltine.readers.files.cells import distinct
from voltine.readers.files.header import header_key
from voltine.readers.files.table import Table
from voltine.readers.values.timing import is_dated

_ALREADY_ALIKE = {"site", "section", "count", "date", "year", "month", "day", "week", "day_of_year"}
PARTS = re.compile(r".*(sect|segment|sex|caste|stage|flower|plant|nectar|behav|activity|band|species|taxon).*")
_WALKS = re.compile(r"(start|begin)time|time(start|begin)|round|lap|pass|(walk|survey|sample|replicate)(id|no|number)?")
_MATERIAL_SHARE, _MATERIAL_ROWS = 0.02, 10
_CHOICES = (
    "Set `counts.repeats` to `sum` to add all rows, `distinct` to add all but exact copies, `largest` to keep one, or "
    "`visits` if they are separate walks."
)


def copies(table: Table, rows: Array, group: Array, count: Array, *, rule: str, individuals: float) -> Array:
    """Which of these rows (positions) to leave out. Each `group` is a run of rows, with its largest count first."""
    later = group == np.append(-1, group[:-1])
    if rule == "sum" or not len(rows):
        return np.zeros(len(rows), bool)
    if rule == "largest":
        return later
    details = differing_columns(table, rows, later)
    alike = (
        pd.DataFrame({"group": group} | dict(enumerate(details.values())))
        .groupby(["group", *range(len(details))])
        .ngroup()
    )
    keys = pd.DataFrame({"alike": alike, "count": count})
    copy, same_details = keys.duplicated().to_numpy(), alike.duplicated().to_numpy()
    if rule == "distinct":
        return copy

    def material(chosen: Array) -> bool:
        return bool(chosen.sum() >= _MATERIAL_ROWS and count[chosen].sum() > _MATERIAL_SHARE * individuals)

    def cite(chosen: Array, how: str) -> str:
        first = table.where(rows[chosen].min(), table.title("count"))
        return f"{first}: {chosen.sum():,} rows repeat a species and visit {how}."

    if (recounted := same_details & ~copy).any():
        doubt = cite(recounted, "with nothing but their count to tell them apart")
        # Then equal counts are no sign of a copy either, and within a week they may be two walks.
        if material(recounted) and (material(copy) or not is_dated(table)):
            raise InputError(f"{doubt} {_CHOICES}")
        table.warn(f"{doubt} They are added. {_CHOICES}")
    in_one_file = (
        keys.assign(file=table.tally.file[rows]).groupby(["alike", "count", "file"])["count"].transform("size")
    )
    if material(thrice := copy & (in_one_file.to_numpy() > 2)) and (count[thrice] == 1).mean() > 0.8:
        raise InputError(f"{cite(copy, 'exactly, as if each individual had a row')} {_CHOICES}")
    if (added := later & ~same_details).any():
        names = ", ".join(map(repr, details))
        doubt = cite(added, f"but differ in {names}")
        if material(added) and (walks := [name for name in details if _WALKS.fullmatch(header_key(name))]):
            raise InputError(f"{doubt} If those are separate walks, set `columns: {{visit: {walks[0]}}}`. {_CHOICES}")
        if any(PARTS.fullmatch(header_key(name)) for name in details):
            table.note(f"{doubt} They are added.")
        elif material(added) and not is_dated(table):
            raise InputError(f"{doubt} {_CHOICES}")
        else:
            table.warn(f"{doubt} They are added. {_CHOICES}")
    return copy


def differing_columns(table: Table, rows: Array, later: Array) -> dict[str, Array]:
    """Return the codes of the columns that differ within any run of rows. `later` marks all but each run's first."""
    columns = {table.title(role): text for role, text in table.roles.items() if role not in _ALREADY_ALIKE}
    found = {}
    for name, text in (columns | table.extras | table.others).items():
        codes, texts = distinct(text.take(rows))
        codes = pd.factorize(texts.str.lower().str.split().str.join(" "))[0][codes]
        if (later & (codes != np.roll(codes, 1))).any():
            found[name] = codes
    return found
