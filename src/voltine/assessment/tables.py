"""Join typed results into tables, in which labels say whose each row is."""

import dataclasses
import itertools
from collections.abc import Collection, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from voltine.inference.frames import no_rows, table_of


def table_of_columns(kind: type, parts: Collection[Any]) -> pd.DataFrame:
    """Stack instances of a dataclass whose fields are equally long arrays, with a column for each field."""
    names = [field.name for field in dataclasses.fields(kind)]
    if not parts:
        return no_rows(names)
    columns = {}
    for name in names:
        columns[name] = np.concatenate([getattr(part, name) for part in parts])
    return pd.DataFrame(columns)


def labelled_rows(label_kind: type, row_kind: type, rows: Mapping[Any, Sequence[Any]]) -> pd.DataFrame:
    """Build one table from each label's rows. Both are dataclasses, and the label's fields are the first columns.

    >>> Label = dataclasses.make_dataclass("Label", ["species"], frozen=True)
    >>> Row = dataclasses.make_dataclass("Row", ["year"])
    >>> labelled_rows(Label, Row, {Label("Blue"): [Row(1), Row(2)], Label("Comma"): [Row(1)]}).values.tolist()
    [['Blue', 1], ['Blue', 2], ['Comma', 1]]
    """
    table = table_of(row_kind, itertools.chain.from_iterable(rows.values()))
    return _with_labels(table, label_kind, {label: len(own) for label, own in rows.items()})


def labelled_years(label_kind: type, part_kind: type, parts: Mapping[Any, Any]) -> pd.DataFrame:
    """Build one table from each label's yearly arrays, which are as for `table_of_columns` and include `year`."""
    table = table_of_columns(part_kind, parts.values())
    return _with_labels(table, label_kind, {label: len(part.year) for label, part in parts.items()})


def _with_labels(table: pd.DataFrame, label_kind: type, n_rows: Mapping[Any, int]) -> pd.DataFrame:
    label_of_row = np.repeat(np.arange(len(n_rows)), np.fromiter(n_rows.values(), int))
    labels = table_of(label_kind, n_rows).take(label_of_row).reset_index(drop=True)
    return pd.concat([labels, table], axis=1)
