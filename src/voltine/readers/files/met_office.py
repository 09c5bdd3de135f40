"""The Met Office's historic station files."""

import re
from contextlib import closing
from pathlib import Path

import numpy as np
import pandas as pd

from voltine.errors import InputError
from voltine.readers.files.containers import opened
from voltine.readers.files.decoding import Decoder
from voltine.readers.files.matcher import HEADER_ROWS

_HEADER = re.compile(r"\s*yyyy\s+mm((?:\s+[a-z]+)+)\s*", re.IGNORECASE)
_NUMBER = r"[-+]?[0-9]+(?:[.,][0-9]+)?"
_POSITION = re.compile(rf"\bLat[a-z]*:?\s*({_NUMBER})[\s,]*Lon[a-z]*:?\s*({_NUMBER})", re.IGNORECASE)
_HEIGHT = re.compile(rf"({_NUMBER})\s*m(?:etres)?\s+amsl", re.IGNORECASE)
_ROW = re.compile(r"\s*([0-9]{4})\s+([0-9]{1,2})(?![^\s])(.*)", re.DOTALL)
_VALUE = re.compile(rf"\s+(?:({_NUMBER})|-{{2,}})[*#$]*")


def read_met_office(path: Path, guesses: list[str]) -> pd.DataFrame | None:
    """Station, longitude, latitude, elevation, year, month and the variables. None if this is another kind of file."""
    lines = _station_lines(path)
    if lines is None:
        return None
    top, header = next((index, found) for index, line in enumerate(lines) if (found := _HEADER.fullmatch(line)))
    variables = header[1].lower().split()
    if len(set(variables)) < len(variables):
        raise InputError(f"{path}, line {top + 1}: a variable is named twice. Rename one.")
    column_ends = [word.end() for word in re.finditer(r"\S+", lines[top])][2:]
    rows, skipped = [], []
    for number, line in enumerate(lines[top + 1 :], top + 2):
        if _HEADER.fullmatch(line):
            raise InputError(f"{path}, line {number}: a second station starts here. Give each station its own file.")
        if (row := _row(line, column_ends)) is not None:
            rows.append(row)
        elif re.match(r"\s*[0-9]", line):
            skipped.append(number)
    if not rows:
        raise InputError(f"{path}: no months follow the header on line {top + 1}. Download the file again.")
    if skipped:
        guesses.append(f"Weather: {len(skipped)} lines of {path.name} cannot be read, first line {skipped[0]}.")
    frame = pd.DataFrame(rows, columns=["year", "month", *variables])
    return frame.assign(station=path.name.split(".")[0].removesuffix("data"), **_position(path, "".join(lines[:top])))


def _station_lines(path: Path) -> list[str] | None:
    with opened(path) as content, closing(Decoder(content.name, content.stream, None)) as decoder:
        if content.kind != "text":
            return None
        blocks = iter(decoder)
        first = next(blocks, None)
        top = first.lines(HEADER_ROWS) if first else []
        header = next(filter(None, map(_HEADER.fullmatch, top)), None)
        if first is None or header is None or "station" in header[1].lower():
            return None
        return [line for block in (first, *blocks) for line in block.lines()]


def _position(path: Path, preamble: str) -> dict[str, float]:
    """The station's latest place, which is the one given in degrees."""
    positions = list(_POSITION.finditer(preamble))
    if not positions or abs(_number(positions[-1][1])) > 90 or abs(_number(positions[-1][2])) > 180:
        raise InputError(f"{path}, line 2: the station has no position. Add one such as 'Lat 52.139 Lon -4.570'.")
    latest = positions[-1]
    height = _HEIGHT.search(preamble, latest.end()) or _HEIGHT.search(preamble)
    elevation = _number(height[1]) if height else np.nan
    return {"latitude": _number(latest[1]), "longitude": _number(latest[2]), "elevation": elevation}


def _row(line: str, column_ends: list[int]) -> list[float] | None:
    """Year, month and values. Flags and a closing remark are ignored, and a row may stop early."""
    row = _ROW.match(line)
    if row is None or not 1 <= int(row[2]) <= 12:
        return None
    values: list[float] = []
    end, n_variables = row.start(3), len(column_ends)
    while len(values) < n_variables and (value := _VALUE.match(line, end)):
        values.append(_number(value[1]) if value[1] else np.nan)
        end = value.end()
    # A short row that reaches the next column has a hole in it, so its values cannot be assigned.
    if len(values) < n_variables and (end > column_ends[len(values)] - 4 or re.search("[0-9]", line[end:])):
        return None
    return [int(row[1]), int(row[2]), *values, *[np.nan] * (n_variables - len(values))]


def _number(text: str) -> float:
    return float(text.replace(",", "."))
