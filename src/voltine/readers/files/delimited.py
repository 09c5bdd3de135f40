"""CSV and its relatives. Arrow parses each block whose lines are its rows; the `csv` module takes the others."""

import csv
import itertools
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from contextlib import closing
from dataclasses import dataclass
from typing import IO, Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from voltine.errors import InputError
from voltine.inference.arrays import Array
from voltine.readers.files import limits
from voltine.readers.files.cells import Cells
from voltine.readers.files.containers import Content
from voltine.readers.files.darwin_core import Part
from voltine.readers.files.decoding import Block, Decoder
from voltine.readers.files.header import Header
from voltine.readers.files.headerless import (
    OWN_HEADER,
    headerless,
    refuse_unfitting_header,
    usual_width,
    with_time_as_year,
)
from voltine.readers.files.matcher import HEADER_ROWS, Matcher
from voltine.readers.files.trim_commands import refuse_command_file

_SEPARATORS = {",": "commas", "\t": "tabs", ";": "semicolons", "|": "bars"}
_SPACES = " "
_NAMED_COLUMNS = 2
"""A row that is split by spaces is a header only if it has this many known names, and no other split finds any."""
_UNQUOTED = ("gbifID", "GLOBAL UNIQUE IDENTIFIER", "LAST EDITED DATE", "Unit.UnitID")


@dataclass(frozen=True)
class _Dialect:
    separator: str
    quote: str = '"'

    def reader(self, lines: Iterable[str], strict: bool = False) -> Any:
        quoting: Any = csv.QUOTE_MINIMAL if self.quote else csv.QUOTE_NONE
        return csv.reader(
            lines,
            delimiter=self.separator,
            quotechar=self.quote or None,
            quoting=quoting,
            skipinitialspace=True,
            strict=strict,
        )


@dataclass(frozen=True)
class _Rows:
    columns: list[pa.Array]
    line: Array
    overlong: Array


def read_delimited(content: Content, matcher: Matcher) -> Cells:
    """The wanted columns of a text table. Blank rows are skipped, and short rows are padded."""

    def find(first: Block) -> tuple[_Dialect, int, Header]:
        lines = first.lines(HEADER_ROWS)
        dialect, skipped, names = _find_header(lines, matcher)
        if matcher.score(names) < OWN_HEADER:
            refuse_command_file(content.name, lines)
            separators = _likely_separators(lines)
            for separator in separators:
                if header := headerless(_split(lines, separator), matcher, content.name):
                    return _Dialect(separator), 0, header
            refuse_unfitting_header(content.name, _split(lines, separators[0]), names, matcher)
        return dialect, skipped, matcher.match(names, f"{content.name}, line {max(skipped, 1)}")

    with closing(Decoder(content.name, content.stream, matcher.source.encoding)) as decoder:
        cells = _read_cells(decoder, find, "")
    if cells.separator == _SPACES:
        _require_full_rows(content.name, cells)
    return cells


def read_described(name: str, stream: IO[bytes], part: Part, places: dict[str, int], encoding: str | None) -> Cells:
    """These columns of a member of a Darwin Core archive."""

    def find(first: Block) -> tuple[_Dialect, int, Header]:
        dialect = _Dialect(part.separator, part.quote)
        width = max(len(next(dialect.reader(first.lines(1)))), 1 + max(*part.places.values(), part.key or 0))
        return dialect, part.header_lines, Header([""] * width, name, places or {"": 0})

    with closing(Decoder(name, stream, encoding or part.encoding)) as decoder:
        return _read_cells(decoder, find, "a Darwin Core archive of ")


def _read_cells(decoder: Decoder, find_header: Callable[[Block], tuple[_Dialect, int, Header]], kind: str) -> Cells:
    csv.field_size_limit(max(csv.field_size_limit(), limits.MAX_LINE_BYTES))
    blocks = iter(decoder)
    first = next(blocks, None)
    if first is None or not first.data.strip():
        raise InputError(f"{decoder.name} is empty. Give a table with a header and at least one row.")
    dialect, skipped, header = find_header(first)
    blocks = itertools.chain([first.after(skipped)], blocks)
    if dialect.separator == _SPACES and not kind:
        blocks = map(_single_spaced, blocks)
    parts = [
        _regular_rows(block, dialect, header) or _irregular_rows(block, blocks, dialect, header, decoder.name)
        for block in blocks
    ]
    columns = {
        place: pa.chunked_array([part.columns[index] for part in parts], pa.string())
        for index, place in enumerate(header.wanted)
    }
    line, overlong = np.concatenate([part.line for part in parts]), np.concatenate([part.overlong for part in parts])
    marks = (_SEPARATORS | {_SPACES: "spaces"}).get(dialect.separator, dialect.separator)
    description = f"{kind}{decoder.encoding} text separated by {marks}"
    return Cells(header, columns, line, overlong, description, dialect.separator)


def _likely_separators(lines: list[str]) -> list[str]:
    """List the separators that most lines have, and then spaces. A comma comes late, as it may be a decimal mark."""
    filled = [line.strip() for line in lines if line.strip()]
    common = [mark for mark in "\t;|," if sum(mark in line for line in filled) > len(filled) / 2]
    return [*common, _SPACES]


def _split(lines: list[str], separator: str) -> list[list[str]]:
    if separator == _SPACES:
        lines = [" ".join(line.split()) for line in lines]
    try:
        return list(_Dialect(separator).reader(lines))
    except csv.Error:
        return []


def _single_spaced(block: Block) -> Block:
    """Return the block with one space between its cells, and none around them."""
    data = b"\n".join(b" ".join(line.split()) for line in block.data.split(b"\n"))
    return Block(data, block.first_line, np.flatnonzero(np.frombuffer(data, np.uint8) == ord("\n")))


def _require_full_rows(name: str, cells: Cells) -> None:
    """Stop at a short row, since spaces do not show which of its cells is empty. A last count may be left out."""
    last = len(cells.header.names) - 1
    if last in cells.columns and last != cells.header.roles.get("count"):
        is_short = np.asarray(pc.equal(cells.columns[last], ""))
        if is_short.any():
            raise InputError(
                f"{name}, line {cells.line[is_short.argmax()]}: this row has fewer than {last + 1} values, and spaces "
                "do not show which is absent. Write NA in its place, or separate the columns with commas."
            )


def _find_header(lines: list[str], matcher: Matcher) -> tuple[_Dialect, int, list[str]]:
    """The dialect, the header's last line and its cells."""
    candidates = []
    for separator in _SEPARATORS:
        reader = _Dialect(separator).reader(lines)
        try:
            for row in reader:
                filled = sum(bool(cell.strip()) for cell in row)
                candidates.append(((matcher.score(row), filled > 1, -reader.line_num, filled), separator, row))
        except csv.Error:
            continue
    rank, separator, row = max(candidates, key=lambda entry: entry[0], default=((0, False, -1, 0), ",", []))
    if rank[0] < _NAMED_COLUMNS and (spaced := _spaced_header(lines, matcher)):
        return _Dialect(_SPACES), 1, spaced
    # GBIF, eBird and FinBIF's full download quote nothing, so a quotation mark in their text is only a character.
    quoted = not (separator == "\t" and lines[-rank[2] - 1].startswith(_UNQUOTED))
    return _Dialect(separator, '"' * quoted), -rank[2], row


def _spaced_header(lines: list[str], matcher: Matcher) -> list[str] | None:
    """Return the first line's names, if it is a header above as many columns that spaces separate."""
    rows = _split(lines, _SPACES)
    if len(rows) < 2 or matcher.score(rows[0]) < _NAMED_COLUMNS or usual_width(rows[1:]) != len(rows[0]):
        return None
    return with_time_as_year(rows[0])


def _regular_rows(block: Block, dialect: _Dialect, header: Header) -> _Rows | None:
    if not len(block.ends):
        return None
    if dialect.quote and dialect.quote.encode() in block.data:
        ends_in_quotes = block.line(len(block.ends) - 1).count(dialect.quote.encode()) % 2
        if ends_in_quotes or f"{dialect.separator} {dialect.quote}".encode() in block.data:
            return None
    wanted = [str(place) for place in header.wanted]
    try:
        table = pyarrow.csv.read_csv(
            pa.BufferReader(block.data),
            pyarrow.csv.ReadOptions(
                column_names=list(map(str, range(len(header.names)))), block_size=len(block.data) + 1, use_threads=False
            ),
            pyarrow.csv.ParseOptions(
                delimiter=dialect.separator, quote_char=dialect.quote or False, ignore_empty_lines=False
            ),
            pyarrow.csv.ConvertOptions(
                check_utf8=False, column_types=dict.fromkeys(wanted, pa.string()), include_columns=wanted
            ),
        )
    except pa.ArrowInvalid:
        return None
    if table.num_rows != len(block.ends):
        return None
    columns = [pc.utf8_trim_whitespace(table[name].combine_chunks()) for name in wanted]
    filled = np.zeros(table.num_rows, bool)
    for column in columns:
        filled |= pc.binary_length(column).to_numpy() > 0
    for index in np.flatnonzero(~filled & (np.diff(block.ends, prepend=-1) > 1)):
        filled[index] = bool(block.line(int(index)).strip(f'{dialect.separator} \t"'.encode()))
    if not filled.all():
        columns = [column.filter(filled) for column in columns]
    line = (block.first_line + np.flatnonzero(filled)).astype(np.int32)
    return _Rows(columns, line, np.zeros(len(line), bool))


def _irregular_rows(block: Block, later: Iterator[Block], dialect: _Dialect, header: Header, name: str) -> _Rows:
    """Rows from the start of `block` until one ends where a block does."""
    pending = deque(block.lines())

    def feed() -> Iterator[str]:
        while pending or (following := next(later, None)):
            if not pending and following:
                pending.extend(following.lines())
            yield pending.popleft()

    reader = dialect.reader(feed(), strict=True)
    width, wanted = len(header.names), header.wanted
    cells: list[str] = []
    lines, overlong = [], []
    while pending:
        line, text = block.first_line + reader.line_num, pending[0]
        try:
            row = next(reader)
        except csv.Error:
            row = _lenient_row(text, dialect) if block.first_line + reader.line_num == line + 1 else None
        if row is None:
            raise InputError(f"{name}, line {line}: a quotation mark is never closed. Close it or remove it.")
        if "".join(row).strip():
            row += [""] * (width - len(row))
            cells += [row[place] for place in wanted]
            lines.append(line)
            overlong.append(len(row) > width and bool("".join(row[width:]).strip()))
    columns = [pc.utf8_trim_whitespace(pa.array(cells[i :: len(wanted)], pa.string())) for i in range(len(wanted))]
    return _Rows(columns, np.array(lines, np.int32), np.array(overlong, bool))


def _lenient_row(line: str, dialect: _Dialect) -> list[str] | None:
    """A line with text after a closing quotation mark, read as Arrow reads it. None if a quotation stays open."""
    row: list[str] = next(dialect.reader([line]))
    return None if row[-1].endswith("\n") else row
