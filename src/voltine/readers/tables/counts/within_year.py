"""Check that a table without dates holds annual totals, and not visits whose time was not recognised."""

import re

import pandas as pd

from voltine.errors import InputError
from voltine.readers.files.header import header_key, is_private
from voltine.readers.files.table import Table
from voltine.readers.tables.counts.duplicates import PARTS, differing_columns
from voltine.readers.tables.counts.methods import read_methods
from voltine.readers.tables.counts.row_counts import RowCounts
from voltine.readers.tables.counts.visits import WalkOfRows

_TIMES = re.compile(
    r".*(month|maand|monat|m[åa]nad|m[åa]ned|kuukausi|week|woche|vecka|semaine|semana|round|ronde|runde|period|season"
    r"|seizoen|saison|quarter|visit|bezoek|session|occasion|replicate|repeat|passage|pentad|de[ck]ade|fortnight|dat[eu]).*"
    r"|(mois|mes|mese|mon|mth|day|dag|tag|jour|dia|time|rep|pass|run|walk|survey|census|sample)(id|no|nr|num|number)?"
)
_KEYS = ["site", "year", "species", "section", "method"]


def require_totals(table: Table, walks: WalkOfRows, counted: RowCounts, repeats: str) -> None:
    """Stop if a site, year and species has several counts, unless `repeats` joins them and that makes a fair total."""
    columns = {
        "site": walks.site.codes,
        "year": walks.timing["year"],
        "species": counted.species.codes,
        "section": table.names("section").codes,
        "method": read_methods(table.column("method")).codes,
        "count": counted.count.values,
    }
    rows = pd.DataFrame(columns)[table.tally.kept]
    again = rows.duplicated(_KEYS)
    if not again.any():
        return
    shared = rows[rows.duplicated(_KEYS, keep=False)].sort_values(_KEYS)
    names = list(differing_columns(table, shared.index.to_numpy(), shared.duplicated(_KEYS).to_numpy()))
    if "month" in table:
        names.insert(0, table.title("month"))
    times = [name for name in names if _TIMES.fullmatch(header_key(name)) and not PARTS.fullmatch(header_key(name))]
    others = [name for name in names if not (is_private(name) or PARTS.fullmatch(header_key(name)))]
    where = table.where(int(again.idxmax()), table.title("count"))
    if repeats in ("auto", "visits"):
        if (again & ~rows.duplicated()).any() or again.mean() > 0.5:
            raise InputError(
                f"{where}: this site, year and species already has a count, so these are not annual totals. "
                + _remedies(table, next(iter(times + others), None), may_be_parts=not times)
            )
    elif (times or others) and _is_uneven(rows):
        name = (times + others)[0]
        doubt = (
            f"{where}: `counts.repeats: {repeats}` makes a year's total from rows that differ in '{name}', and some "
            "years of a site have more of them than others, which would pass for a change in numbers. "
            + _remedies(table, name, may_be_parts=False)
        )
        if times and repeats != "largest":
            raise InputError(doubt)
        table.warn(doubt)


def warn_of_rounds_without_zeros(table: Table, counts: pd.DataFrame, visits: pd.DataFrame) -> None:
    """Warn if the rounds that the config names as methods seem to list only the species that they found."""
    if "method" not in table.source.columns or (counts["count"] == 0).any():
        return
    site_year = visits.groupby(["site", "year"]).ngroup()
    rows = counts.join(site_year.rename("site_year"), on="visit")
    n_rows = rows.groupby(["site_year", "species"])["visit"].transform("size")
    if (n_rows < rows["site_year"].map(site_year.value_counts())).any():
        table.warn(
            f"no count is 0, and some species have no row under some values of '{table.title('method')}'. Those are "
            "taken as missed counts, which hides a decline. Set `counts.zeros` to `implied` if the species was not "
            "found then, or else to `listed`."
        )


def _is_uneven(rows: pd.DataFrame) -> bool:
    """Return whether the number of counts of a species at some site differs between years."""
    n_counts = rows.groupby(_KEYS).size()
    return bool((n_counts.groupby([key for key in _KEYS if key != "year"]).nunique() > 1).any())


def _remedies(table: Table, name: str | None, *, may_be_parts: bool) -> str:
    shown = ", ".join(map(repr, table.headers[0].names[:30]))
    found = f"The rows differ in '{name}'." if name else f"The table's columns are {shown}."
    name = name or "NAME"
    if table.tally.source == "totals" or "month" in table:
        timed = "Counts with a month, a week or a date need a config of their own, with them in `counts.path`."
    else:
        timed = f"Name a month with `columns: {{month: {name}}}`, or a `date`, `week` or `day_of_year` in the same way."
    rounds = f"For rounds, periods or seasons, `columns: {{method: {name}}}` gives each its own visit and effect."
    parts = " Only if the rows are parts of one count, such as sexes or plots, set `counts.repeats: sum`."
    return f"{found} {timed} {rounds}{parts if may_be_parts else ''}"
