"""One table from all of a source's files, as text under the names of its roles."""

import dataclasses
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa

from voltine.config.tables import TableSource
from voltine.errors import InputError
from voltine.inference.arrays import Array
from voltine.readers.files.cells import Cells, Text, distinct, repeated
from voltine.readers.files.containers import opened
from voltine.readers.files.decoding import check_rows
from voltine.readers.files.delimited import read_delimited
from voltine.readers.files.header import Header, Layout, Matcher
from voltine.readers.files.paths import expand
from voltine.readers.files.typed_files import read_parquet, read_workbook
from voltine.readers.ledger import Ledger, Tally
from voltine.scheme.names import species_names, tidy_name

OVERLONG = "more cells than the header"

_READERS = {"text": read_delimited, "workbook": read_workbook, "parquet": read_parquet}


@dataclass(frozen=True)
class Table:
    """Columns by role, other columns by name, and the tally of the rows."""

    source: TableSource
    roles: dict[str, Text]
    extras: dict[str, Text]
    headers: list[Header]
    separators: set[str | None]
    overlong: Array
    tally: Tally
    ledger: Ledger

    def __len__(self) -> int:
        return len(self.tally.line)

    def __contains__(self, role: str) -> bool:
        return role in self.roles

    def column(self, role: str) -> Text:
        """A role's text, which is null where the role has no column."""
        return self.roles[role] if role in self else repeated(None, len(self))

    def title(self, role: str) -> str:
        """What the file calls a role's column."""
        return next((header.names[header.roles[role]] for header in self.headers if role in header.roles), role)

    def where(self, row: int, title: str) -> str:
        """A cell's place, for a message."""
        return f"{self.tally.files[self.tally.file[row]]}, line {self.tally.line[row]}, column '{title}'"

    def note(self, sentence: str) -> None:
        """Log a guess."""
        self.ledger.guesses.append(f"{self.tally.source.capitalize()}: {sentence}")

    def warn(self, sentence: str) -> None:
        """Raise a doubt that could change the results."""
        self.ledger.warnings.append(f"{self.tally.source.capitalize()}: {sentence}")

    def matches(self, role: str, pattern: str) -> Array:
        """Whether each of a role's cells, in lower case, matches a regular expression in full."""
        codes, texts = distinct(self.column(role))
        return texts.str.lower().str.fullmatch(pattern).to_numpy(bool)[codes]

    def names(self, role: str) -> pd.Categorical:
        """A role's cells as names in sorted order. Only an empty cell is missing."""
        return self._labelled(role, lambda texts, _: list(map(tidy_name, texts)))

    def species(self, synonyms: dict[str, list[str]]) -> pd.Categorical:
        """The species in sorted order, each under one spelling."""
        return self._labelled("species", lambda texts, codes: species_names(texts, np.bincount(codes), synonyms))

    def _labelled(self, role: str, label: Callable[[list[str], Array], list[str]]) -> pd.Categorical:
        codes, texts = distinct(self.column(role))
        labels = label(texts.tolist(), codes)
        names = pd.Index(sorted(set(labels) - {""}), dtype=str)
        return pd.Categorical.from_codes(names.get_indexer(labels).astype(np.int32)[codes], names)


def read_table(source: TableSource, layout: Layout, ledger: Ledger) -> Table:
    """Read a source's files, which may differ in format and columns, and enter their rows in the ledger."""
    return read_tables(source, layout, ledger, kind=lambda _: True)[True]


def read_tables(
    source: TableSource, layout: Layout, ledger: Ledger, *, kind: Callable[[Header], bool]
) -> dict[bool, Table]:
    """The same, with a table for each `kind` of header that the files have."""
    matcher, files = Matcher(layout, source), dict[bool, list[tuple[Path, Cells]]]()
    for path in expand(source.path):
        with opened(path, source.sheet) as content:
            cells = _lengthened(_READERS[content.kind](content, matcher))
        files.setdefault(kind(cells.header), []).append((path, cells))
        check_rows(str(path), sum(len(part.line) for alike in files.values() for _, part in alike))
    return {key: _table(source, layout, ledger, alike) for key, alike in files.items()}


def _table(source: TableSource, layout: Layout, ledger: Ledger, files: list[tuple[Path, Cells]]) -> Table:
    paths, parts = [path for path, _ in files], [cells for _, cells in files]
    sizes = [len(part.line) for part in parts]
    if not sum(sizes):
        raise InputError(f"{paths[0]} has a header but no rows. Give a table with at least one row.")

    roles = _joined(parts, [part.header.roles for part in parts])
    roles |= {role: repeated(value, sum(sizes)) for role, value in source.constants.items()}
    file = np.repeat(np.arange(len(parts), dtype=np.min_scalar_type(len(parts))), sizes)
    tally = Tally(layout.name, list(map(str, paths)), file, np.concatenate([part.line for part in parts]))
    ledger.tallies.append(tally)
    table = Table(
        source,
        roles,
        _joined(parts, [part.header.extras for part in parts]),
        [part.header for part in parts],
        {part.separator for part in parts},
        np.concatenate([part.overlong for part in parts]),
        tally,
        ledger,
    )
    tally.drop(table.overlong, OVERLONG)
    _describe(table, paths, parts)
    return table


def _lengthened(cells: Cells) -> Cells:
    """A table with a column per week, as one with a row per cell. Any other table is left as it is."""
    header, rows = cells.header, len(cells.line)
    if not header.weeks:
        return cells
    times, width = len(header.weeks), len(header.names)
    check_rows(header.where, rows * times)
    columns = {place: _stacked([column] * times) for place, column in cells.columns.items()}
    columns[width] = _stacked([repeated(str(week), rows) for week in header.weeks])
    columns[width + 1] = _stacked([cells.columns[place] for place in header.weeks.values()])
    span = " to ".join(header.names[header.weeks[end(header.weeks)]] for end in (min, max))
    return Cells(
        dataclasses.replace(
            header, names=[*header.names, span, span], roles=header.roles | {"week": width, "count": width + 1}
        ),
        columns,
        np.tile(cells.line, times),
        np.tile(cells.overlong, times),
        f"{cells.description}, with a column per week",
        cells.separator,
    )


def _joined(parts: list[Cells], places: list[dict[str, int]]) -> dict[str, Text]:
    return {
        name: _stacked(
            [
                part.columns[place[name]] if name in place else repeated(None, len(part.line))
                for part, place in zip(parts, places, strict=True)
            ]
        )
        for name in dict.fromkeys(name for place in places for name in place)
    }


def _stacked(columns: list[Text]) -> Text:
    return pa.chunked_array([chunk for column in columns for chunk in column.chunks], pa.string())


def _describe(table: Table, paths: list[Path], parts: list[Cells]) -> None:
    alike: dict[str, list[Path]] = {}
    for path, part in zip(paths, parts, strict=True):
        mapping = ", ".join(f"{role} from '{part.header.names[place]}'" for role, place in part.header.roles.items())
        alike.setdefault(f"{part.description}, taking {mapping}", []).append(path)
    for description, files in alike.items():
        others = f" and {len(files) - 1} more" if len(files) > 1 else ""
        table.note(f"read {files[0].name}{others} as {description}.")
