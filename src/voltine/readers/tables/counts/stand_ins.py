"""What a table of counts leaves unsaid: its species, its year, or the years that its time points stand for."""

import re
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from voltine.errors import InputError
from voltine.readers.files.cells import distinct, repeated
from voltine.readers.files.table import Table
from voltine.readers.values.numbers import read_whole
from voltine.readers.values.timing import is_dated

_SUFFIXES = re.compile(r"(\.(csv|tsv|tab|txt|dat|asc|prn|xlsx?|ods|parquet|gz|bz2|xz|zip))+$", re.IGNORECASE)
_FIRST_REAL_YEAR = 1000
_HALF_A_CENTURY = 50


def complete_lone_files(table: Table, *, annual: bool = False) -> None:
    """Give files of one species or one season the column that they lack, if their rows show that they are such."""
    if len(table.headers) > 1 and _are_of_one_species_each(table):
        names = pa.array(_file_names(table))
        table.roles["species"] = pa.chunked_array([names.take(table.tally.file)])
        table.note("no column gives the species, and the files share sites and years, so each is named after its file.")
        return
    stand_ins = {"species": Path(table.tally.files[0]).name.split(".")[0]}
    if not annual and not is_dated(table):
        stand_ins["year"] = "1"
    for role, value in stand_ins.items():
        lacking = [header for header in table.headers if role not in {*header.roles, *table.source.constants}]
        if not lacking:
            continue
        if len(table.headers) > 1 or is_dated(table) or _keys(table).duplicated().any():
            raise InputError(
                f"{lacking[0].where}: the counts table needs a column for {role}. Name it with "
                f"`columns: {{{role}: NAME}}`, or give one value for all rows with `constants: {{{role}: VALUE}}`."
            )
        table.roles[role] = repeated(value, len(table))
        table.note(f"no column gives the {role}, so it is taken as '{value}'. Set `constants` to change that.")


def count_from_first_year(table: Table, first_year: int | None) -> None:
    """Turn time points into years, with 1 as `first_year`. Calendar years stay as they are."""
    if first_year is None or "year" not in table:
        return
    time = read_whole(table, "year", 0, _FIRST_REAL_YEAR - 1).values
    is_point = np.isfinite(time)
    if not is_point.any():
        table.note("the years are calendar years, so `first_year` is not used.")
        return
    if (time == 0).any():
        raise InputError(
            f"{table.where(int((time == 0).argmax()), table.title('year'))}: there is a time 0, but `first_year` is "
            "the year of time 1. Number the times from 1, or write the years."
        )
    years = pa.array(np.nan_to_num(time).astype(np.int64) + first_year - 1).cast(pa.string())
    table.roles["year"] = pc.if_else(is_point, years, table.column("year"))
    table.note(f"time 1 is {first_year}, so the last time is {np.nanmax(time) + first_year - 1:.0f}.")


def refuse_short_years(table: Table) -> None:
    """Stop at years such as 98, 99, 0 and 1, which would put the latest counts first."""
    years = read_whole(table, "year", 0, 9999).values
    found = np.unique(years[np.isfinite(years)])
    if len(found) > 3 and found[-1] < 100 and np.diff(found).max() > _HALF_A_CENTURY:
        raise InputError(
            f"{table.where(int((years == found[0]).argmax()), table.title('year'))}: the years include "
            f"{found[0]:.0f} and {found[-1]:.0f}, so they seem to lack their century. Write them with four digits."
        )


def _keys(table: Table) -> pd.DataFrame:
    """Return the codes of the columns that tell one count from another."""
    return pd.DataFrame(
        {role: distinct(text)[0] for role, text in table.roles.items() if role not in ("count", "observer")}
    )


def _file_names(table: Table) -> list[str]:
    return [_SUFFIXES.sub("", Path(file).name) for file in table.tally.files]


def _are_of_one_species_each(table: Table) -> bool:
    """Return whether files without a species cover the same sites in the same years, and so are not parts of one."""
    names = _file_names(table)
    if "species" in table or "year" not in table or is_dated(table) or len(set(names)) < len(names):
        return False
    rows = _keys(table).assign(file=table.tally.file)
    if rows.duplicated().any() or rows.groupby("file")["year"].nunique().median() < 2:
        return False
    is_shared = rows.drop(columns="file").duplicated(keep=False)
    return bool((is_shared.groupby(rows["file"]).mean() >= 0.5).mean() >= 0.5)
