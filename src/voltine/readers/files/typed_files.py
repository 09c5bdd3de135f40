"""Workbooks and Parquet, turned into the same text as a CSV file gives so that one set of parsers serves all."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet
from python_calamine import CalamineError, CalamineWorkbook

from voltine.errors import InputError
from voltine.readers.files.cells import Cells, Text
from voltine.readers.files.containers import Content
from voltine.readers.files.decoding import check_rows
from voltine.readers.files.header import Header
from voltine.readers.files.headerless import headerless, refuse_unfitting_header
from voltine.readers.files.matcher import HEADER_ROWS, Matcher


def read_parquet(content: Content, matcher: Matcher) -> Cells:
    """The wanted columns of a Parquet file. Its rows are numbered from 1."""
    try:
        file = pyarrow.parquet.ParquetFile(content.stream)
        check_rows(content.name, file.metadata.num_rows)
        names = file.schema_arrow.names
        header = matcher.match(names, content.name)
        table = file.read([names[place] for place in header.wanted])
        table.validate(full=True)
        columns = {place: _column_text(table[names[place]]) for place in header.wanted}
    except (pa.ArrowException, UnicodeError) as error:
        raise InputError(f"{content.name} cannot be read as Parquet ({error}). Save it again.") from error
    line = np.arange(1, table.num_rows + 1, dtype=np.int32)
    return Cells(header, columns, line, np.zeros(len(line), bool), "Parquet")


def _column_text(column: pa.ChunkedArray) -> Text:
    try:
        return pc.utf8_trim_whitespace(column.cast(pa.string()).fill_null(""))
    except (pa.ArrowInvalid, pa.ArrowNotImplementedError):  # geometries and lists hold nothing that is read
        return pa.chunked_array([pa.repeat("", len(column))])


def read_workbook(content: Content, matcher: Matcher) -> Cells:
    """The wanted columns of the worksheet that the config names, or of the only one that fits."""
    try:
        workbook = CalamineWorkbook.from_filelike(content.stream)
        sheet, header, skipped = _choose_sheet(workbook, content, matcher)
        rows = workbook.get_sheet_by_name(sheet).to_python(skip_empty_area=False)
    except CalamineError as error:
        raise InputError(f"{content.name} cannot be read as a workbook ({error}). Save it again as xlsx.") from error
    filled = [index for index in range(skipped, len(rows)) if any(map(_cell_text, rows[index]))]
    columns = {
        place: pa.chunked_array([[_cell_text(rows[index][place]) for index in filled]], pa.string())
        for place in header.wanted
    }
    return Cells(header, columns, np.array(filled, np.int32) + 1, np.zeros(len(filled), bool), f"worksheet '{sheet}'")


def _choose_sheet(workbook: CalamineWorkbook, content: Content, matcher: Matcher) -> tuple[str, Header, int]:
    """The sheet's name, its header and the header's row."""
    fitting, refusals = [], []
    for sheet in workbook.sheet_names:
        if content.sheet not in (None, sheet):
            continue
        top = workbook.get_sheet_by_name(sheet).to_python(skip_empty_area=False, nrows=HEADER_ROWS)
        rows = [list(map(_cell_text, row)) for row in top] or [[]]
        scores = list(map(matcher.score, rows))
        line = int(np.argmax(scores)) + 1
        where = f"{content.name}, sheet '{sheet}'"
        try:
            if header := headerless(rows, matcher, where):
                fitting.append((sheet, header, 0))
            else:
                refuse_unfitting_header(where, rows, rows[line - 1], matcher)
                fitting.append((sheet, matcher.match(rows[line - 1], f"{where}, line {line}"), line))
        except InputError as refusal:
            refusals.append((max(scores), refusal))
    fitting = [one for one in fitting if not one[1].is_assumed] or fitting
    if len(fitting) == 1:
        return fitting[0]
    if refusals and not fitting:
        raise max(refusals, key=lambda entry: entry[0])[1]
    choices = [sheet for sheet, _, _ in fitting] or workbook.sheet_names
    raise InputError(f"{content.name}: set `sheet` to one of its worksheets: {', '.join(choices)}.")


def _cell_text(value: object) -> str:
    return str(int(value)) if isinstance(value, float) and value.is_integer() else str(value).strip()
