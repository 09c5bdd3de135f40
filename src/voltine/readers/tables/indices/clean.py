"""Read a table of finished indices, accounting for every row."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from voltine.config.indices import Indices
from voltine.config.tables import Species
from voltine.covariates.grid import NATIONAL
from voltine.errors import InputError
from voltine.inference.arrays import Array
from voltine.readers.files.header import TableKind
from voltine.readers.files.table import Table, read_table
from voltine.readers.layouts.index_roles import INDICES
from voltine.readers.ledger import Ledger
from voltine.readers.tables.indices.errors import read_errors, with_blanks_filled
from voltine.readers.tables.indices.regions import read_regions
from voltine.readers.tables.indices.values import read_values
from voltine.readers.values.numbers import read_numbers
from voltine.readers.values.species import read_species
from voltine.readers.values.timing import whole_or_dropped
from voltine.scheme.taxa import sensitive_names

_LONG = TableKind("indices", INDICES, ("species", "year", "index|log10_index"))
_WIDE = TableKind(
    "indices",
    {role: INDICES[role] for role in ("species", "scientific_name", "region", "weight")},
    ("species", "year", "count"),
    wide=True,
)
"""A column for each year. Its cells come under the role `count`."""

_KEY = ["species", "region", "year"]


@dataclass(frozen=True)
class CleanIndices:
    """The finished indices that were kept, and the account of all the rows."""

    rows: pd.DataFrame
    """`species`, `region` and `year` in sorted order, then the `index` itself, its `se`, `n_sites` and `weight`."""
    ledger: Ledger


def read_indices(source: Indices, naming: Species) -> CleanIndices:
    """Read the indices of every species, region and year, whatever their scale and their kind of error."""
    table = _long_or_wide(source)
    tally = table.tally
    species = read_species(table, naming.synonyms)
    if hidden := sensitive_names(naming.sensitive, naming.synonyms, species.categories):
        tally.sensitive = species.isin(hidden)
    tally.drop(pd.isna(species), "no species")
    years = whole_or_dropped(table, "year", 0, 9999)
    tally.require_rows()
    regions = read_regions(table, source.national)

    rows = pd.DataFrame({"species": np.asarray(species, dtype=object), "region": regions, "year": years.astype(int)})
    values = read_values(table, source, rows.groupby(["species", "region"], dropna=False).ngroup().to_numpy())
    rows["index"] = values.index
    rows["se"] = read_errors(table, values, source.missing)
    rows["n_sites"] = read_numbers(table, "n_sites").values if "n_sites" in table else np.nan
    rows["weight"] = _weights(table)
    rows = _without_copies(table, rows[tally.kept])
    _require_one_weight(table, rows)
    rows = rows.assign(se=with_blanks_filled(table, rows))
    _describe_combining(table, source, rows)
    return CleanIndices(rows.sort_values(_KEY, ignore_index=True), table.ledger)


def _long_or_wide(source: Indices) -> Table:
    """Read a row for each year, or else a column for each. If neither will do, say what the first lacks."""
    try:
        return read_table(source, _LONG, Ledger())
    except InputError as fault:
        try:
            return read_table(source, _WIDE, Ledger())
        except InputError:
            raise fault from None


def _weights(table: Table) -> Array:
    if "weight" not in table:
        return np.full(len(table), np.nan)
    weights = read_numbers(table, "weight")
    wrong = np.flatnonzero((weights.unreadable | (weights.values < 0)) & table.tally.kept)
    if len(wrong):
        raise InputError(
            f"{table.where(wrong[0], table.title('weight'))}: a weight must be a number, and not negative."
        )
    return weights.values


def _without_copies(table: Table, rows: pd.DataFrame) -> pd.DataFrame:
    """Drop true copies of a row, and stop at two different indices of one species, region and year."""
    is_copy = rows.duplicated([*_KEY, "index", "se"])
    table.tally.drop(rows.index[is_copy].to_numpy(), "duplicate")
    rows = rows[~is_copy]
    clashing = rows[rows.duplicated(_KEY, keep=False)].sort_values(_KEY, kind="stable")
    if clashing.empty:
        return rows
    tally = table.tally
    places = [f"{tally.files[tally.file[row]]}, line {tally.line[row]}" for row in clashing.index[:2]]
    first = clashing.iloc[0]
    raise InputError(
        f"{places[0]} and {places[1]} give {first['species']} different indices or errors in {first['year']}. If a "
        "column tells them apart, such as a country, name it with `columns: {region: NAME}`. Otherwise keep one row "
        "for each species, region and year, and check that `species.synonyms` does not join two series."
    )


def _require_one_weight(table: Table, rows: pd.DataFrame) -> None:
    usual = rows.groupby(["species", "region"])["weight"].transform("first")
    differing = rows.index[rows["weight"].notna() & (rows["weight"] != usual)]
    if len(differing):
        raise InputError(
            f"{table.where(differing[0], table.title('weight'))}: a species must have one weight in a region, in all "
            "years. If this column is not the regions' weights, set `columns: {weight: null}`."
        )


def _describe_combining(table: Table, source: Indices, rows: pd.DataFrame) -> None:
    """Say how each species gets an index for the whole area, if the table does not give them all one."""
    has_whole = (rows["region"] == NATIONAL).groupby(rows["species"]).any()
    if has_whole.all():
        return
    if has_whole.any():
        table.warn(
            f"{(~has_whole).sum():,} species, such as {has_whole.idxmin()}, have no index for the whole area. They get "
            "only regional trends, and are in no national indicator."
        )
    elif source.region_weights or rows["weight"].notna().any():
        table.note("each species' national index combines its regions by their weights.")
    else:
        table.warn(
            f"each species' national index gives equal weight to each of its regions, of which there are "
            f"{rows['region'].nunique():,}. Give their shares of the population with `indices.region_weights` or a "
            "column `weight`. If one region is the whole area, name it with `indices.national`."
        )
