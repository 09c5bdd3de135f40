"""A user's own weights for Frescalo's neighbourhoods."""

import numpy as np
import pandas as pd

from voltine.config.tables import TableSource
from voltine.errors import InputError
from voltine.frescalo.squares import Lattice
from voltine.inference.arrays import Array
from voltine.readers.files.cells import distinct
from voltine.readers.files.header import TableKind
from voltine.readers.files.table import Table, read_table
from voltine.readers.ledger import Ledger
from voltine.readers.values.named_squares import centres_of_names
from voltine.readers.values.numbers import read_numbers

_ROLES = {
    "site": ("site", "target", "hectad", "square", "gridref", "location", "location1"),
    "neighbour": ("neighbour neighbor", "location2"),
    "weight": ("weight weights", "wgt"),
}
_WEIGHTS = TableKind("weights", _ROLES, ("site", "neighbour", "weight"))


def read_square_weights(source: TableSource, lattice: Lattice, ledger: Ledger) -> pd.DataFrame:
    """Return `site` and `neighbour` as keys on the lattice, with `weight`. Repeats of a pair keep the largest."""
    table = read_table(source, _WEIGHTS, ledger)
    weight = read_numbers(table, "weight", thousands=False).values
    is_wrong = ~(np.isfinite(weight) & (weight >= 0))
    if is_wrong.any():
        where = table.where(int(is_wrong.argmax()), table.title("weight"))
        raise InputError(f"{where}: a weight must be a number from zero up. Correct it, or remove the row.")
    rows = pd.DataFrame({role: _keys(table, role, lattice) for role in ("site", "neighbour")}).assign(weight=weight)
    rows = rows[table.tally.kept].sort_values("weight", ascending=False, kind="stable")
    is_repeat = rows.duplicated(["site", "neighbour"])
    table.tally.drop(rows.index[is_repeat].to_numpy(), "duplicate")
    return rows[~is_repeat & (rows["weight"] > 0)].sort_values(["site", "neighbour"], ignore_index=True)


def _keys(table: Table, role: str, lattice: Lattice) -> Array:
    codes, texts = distinct(table.column(role))
    x, y = centres_of_names(texts, lattice)
    is_unknown = ~np.isfinite(x + y)[codes]
    if is_unknown.any():
        row = int(is_unknown.argmax())
        raise InputError(
            f"{table.where(row, table.title(role))}: '{texts[codes[row]]}' does not name a square of "
            f"{lattice.metres / 1000:g} km. Give its grid reference, or its south-west corner on the grid's CRS as in "
            "E530000N180000. For squares of another size, set `frescalo.square`."
        )
    return lattice.keys(x, y)[codes]
