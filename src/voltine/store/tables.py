"""Tables as CSV files that are safe to open in a spreadsheet."""

from collections.abc import Collection, Iterable
from pathlib import Path

import pandas as pd

from voltine.store.atomic import whole

_TEXT_COLUMNS = dict.fromkeys(("species", "region", "site", "group", "parameter"), str)


def write_table(path: Path, parts: pd.DataFrame | Iterable[pd.DataFrame], *, sealed: bool = True) -> None:
    """Write a table, or parts with the same columns, one at a time.

    Text that a spreadsheet would run as a formula gets a leading apostrophe. `sealed` is as for `whole`.
    """
    with whole(path, sealed=sealed) as draft, draft.open("w", encoding="utf-8", newline="") as file:
        for number, part in enumerate([parts] if isinstance(parts, pd.DataFrame) else parts):
            guarded = {name: _guarded(column) for name, column in part.items() if column.dtype.kind == "O"}
            part.assign(**guarded).to_csv(
                file, index=False, header=not number, float_format="%.10g", lineterminator="\n"
            )


def _guarded(column: pd.Series) -> pd.Series:
    risky = {
        text: f"'{text}"
        for text in column.unique()
        if isinstance(text, str) and text.lstrip("'").startswith(tuple("=+-@\t\r"))
    }
    return column.astype(object).replace(risky) if risky else column


def read_table(path: Path, species: Collection[str] | None = None) -> pd.DataFrame:
    """A table that `write_table` wrote, with its names as they were. It may be cut down to some species' rows."""
    table = pd.read_csv(path, dtype=_TEXT_COLUMNS, keep_default_na=False, na_values=[""])
    for name in table.columns[table.dtypes == "str"]:
        if table[name].str.startswith("'").any():
            table[name] = table[name].str.replace(r"^'('*[=+\-@\t\r])", r"\1", regex=True)
    return table if species is None else table[table["species"].isin(species)]
