"""Darwin Core's `organismQuantity`, which is a count only if its type says so."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from voltine.errors import InputError
from voltine.inference.arrays import Array
from voltine.readers.files.cells import distinct, is_filled
from voltine.readers.files.header import header_key
from voltine.readers.files.table import Table
from voltine.readers.layouts.spelling import word_key
from voltine.readers.values.meanings import meanings

NOT_A_COUNT = "quantity is not a count"

_MANY_BLANKS = 0.05
_HABIT = 0.05


def take_quantities(table: Table, species: Array) -> Array:
    """Fill the blank counts from the quantities that count individuals, and return which rows have another quantity.

    A quantity of pairs, nests or the like is a count too, if all the counts of its species are of that one type.
    """
    is_sole = np.array([_is_quantity(header.names, header.roles) for header in table.headers])[table.tally.file]
    if "quantity" not in table and not is_sole.any():
        return np.zeros(len(table), bool)
    quantity = pc.if_else(is_sole, table.column("count"), table.column("quantity"))
    table.roles.pop("quantity", None)
    is_counted = ~is_sole & is_filled(table.column("count"))
    is_offered = ~is_counted & is_filled(quantity)
    meant = meanings(table, "quantity_type")
    is_untyped = is_offered & is_sole & ~is_filled(table.column("quantity_type"))
    is_taken = is_offered & (np.asarray(meant == "individuals") | is_untyped)
    is_taken |= is_offered & np.asarray(meant == "units") & _has_one_type(table, species, is_counted, is_offered)
    is_refused = is_offered & ~is_taken
    is_named = "count" in table.source.columns
    if is_untyped.any() and not is_named:
        table.warn(
            f"{is_untyped.sum():,} values of '{table.title('count')}' have no type, and are taken as individuals. "
            "Confirm it with `constants: {quantity_type: individuals}`."
        )
    if (is_taken & ~is_sole).any():
        table.note(f"{(is_taken & ~is_sole).sum():,} blank counts are filled from '{table.title('quantity')}'.")
    _report_refused(table, is_refused & table.tally.kept, is_all=not (is_counted | is_taken).any())
    counts = pc.if_else(is_taken, quantity, table.column("count"))
    table.roles["count"] = pc.if_else(is_refused, pa.scalar(""), counts)
    return is_refused


def warn_of_blank_counts(table: Table, is_lost: Array, count: Array, *, is_dated: bool) -> None:
    """Warn if many rows name a species without a count, in a table where that is no usual way to mark a missed visit.

    Such a table is in Darwin Core, or has dated rows and does not write its zeros.
    """
    is_darwin_core = header_key(table.title("count")) in ("individualcount", "organismquantity")
    is_wide = any(header.spread or header.by_species for header in table.headers)
    lacks_zeros = (count == 0).sum() < _HABIT * np.isfinite(count).sum()
    if is_lost.mean() > _MANY_BLANKS and not is_wide and (is_darwin_core or (is_dated and lacks_zeros)):
        table.warn(
            f"{table.where(int(is_lost.argmax()), table.title('count'))}: {is_lost.mean():.0%} of the rows name a "
            "species and have no count, so their visits are left out for that species. If it was present, the index is "
            "too low. Fill them in, or name a second column of counts with `columns: {quantity: NAME}` and "
            "`constants: {quantity_type: individuals}`."
        )


def _is_quantity(names: list[str], roles: dict[str, int]) -> bool:
    return "count" in roles and header_key(names[roles["count"]]) == "organismquantity"


def _has_one_type(table: Table, species: Array, is_counted: Array, is_offered: Array) -> Array:
    """Return whether each row's species has only quantities, all of one type."""
    codes, texts = distinct(table.column("quantity_type"))
    kind = np.where(is_counted, -1, texts.map(word_key).str.rstrip("s").factorize()[0][codes])
    pairs = np.unique(np.column_stack([species, kind])[is_counted | is_offered], axis=0)
    named, n_types = np.unique(pairs[:, 0], return_counts=True)
    return np.isin(species, named[n_types == 1])


def _report_refused(table: Table, is_refused: Array, *, is_all: bool) -> None:
    if not is_refused.any():
        return
    kinds = table.column("quantity_type").fill_null("").filter(is_refused).to_pandas().value_counts().index[:4].str[:40]
    remedy = f"words: {{quantity_type: {{'{kinds[0]}': individuals}}}}"
    if "quantity_type" not in table:
        remedy = "constants: {quantity_type: individuals}"
    doubt = (
        f"{table.where(int(is_refused.argmax()), table.title('quantity_type'))}: {is_refused.sum():,} rows have no "
        f"count, but a quantity whose type is not individuals ({', '.join(map(repr, kinds))}). Cover, biomass, "
        f"densities and classes cannot be analysed as counts. If it is a count, set `{remedy}`."
    )
    if is_all:
        raise InputError(doubt)
    table.warn(f"{doubt} Until then those visits are left out for their species.")
