"""Opening a file, whatever it is packed in. Its first bytes say what it is; its extension is not trusted."""

import bz2
import fnmatch
import gzip
import io
import lzma
import re
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path, PurePosixPath
from typing import IO, Any, Literal
from xml.etree import ElementTree

from voltine.errors import OUT_OF_MEMORY, InputError
from voltine.readers.files import limits
from voltine.readers.files.darwin_core import Descriptor, read_descriptor
from voltine.readers.layouts.providers import PROVIDERS

_COMPRESSED: dict[bytes, Callable[..., Any]] = {b"\x1f\x8b": gzip.open, b"BZh9": bz2.open, b"\xfd7zXZ": lzma.open}
_ZIP, _PARQUET, _OLD_EXCEL = b"PK\x03\x04", b"PAR1", b"\xd0\xcf\x11\xe0"
_TABLE_SUFFIXES = {".csv", ".tsv", ".tab", ".txt", ".xlsx", ".xls", ".ods", ".parquet", ".gz"}
_PAPERWORK = ("readme", "citation", "headings", "rights", "licen", ".")
_DAMAGE = (OSError, EOFError, zipfile.BadZipFile, zlib.error, lzma.LZMAError, ElementTree.ParseError, RuntimeError)


@dataclass(frozen=True)
class Content:
    """An unpacked file. `sheet` is the config's choice, unless that picked a member of an archive."""

    name: str
    kind: Literal["text", "workbook", "parquet", "darwin_core"]
    stream: IO[bytes]
    sheet: str | None = None
    descriptor: Descriptor | None = None


@contextmanager
def opened(path: Path, sheet: str | None = None, *, events_only: bool = False) -> Iterator[Content]:
    """The file's content. Damage that is met while reading it becomes an `InputError`.

    With `events_only`, a Darwin Core archive gives its core without the occurrences.
    """
    if not path.is_file():
        raise InputError(f"{path} is not a file. For the files in a folder, give a glob such as '{path / '*.csv'}'.")
    try:
        with ExitStack() as stack:
            yield _unpack(str(path), stack.enter_context(path.open("rb")), sheet, stack, 0, events_only)
    except MemoryError:
        raise InputError(f"{path}: {OUT_OF_MEMORY}") from None
    except _DAMAGE as error:
        raise InputError(f"{path} cannot be read ({error}). Check that it is whole, or save it again.") from error


def _unpack(
    name: str, stream: IO[bytes], sheet: str | None, stack: ExitStack, depth: int, events_only: bool = False
) -> Content:
    if depth > 3:
        raise InputError(f"{name} holds archives within archives. Unpack it first.")
    start = stream.read(8)
    stream.seek(0)
    for magic, unpack in _COMPRESSED.items():
        if start.startswith(magic):
            return _unpack(name, stack.enter_context(unpack(stream)), sheet, stack, depth + 1)
    if not start.startswith((_ZIP, _PARQUET, _OLD_EXCEL)):
        return Content(name, "text", stream)
    if depth:
        stream = io.BytesIO(stream.read(limits.MAX_IN_MEMORY_BYTES + 1))
        _check_size(name, stream.getbuffer().nbytes, limits.MAX_IN_MEMORY_BYTES)
    if not start.startswith(_ZIP):
        return Content(name, "parquet" if start.startswith(_PARQUET) else "workbook", stream, sheet)

    archive = stack.enter_context(zipfile.ZipFile(stream))
    if {"[Content_Types].xml", "mimetype"} & set(archive.namelist()):
        _check_size(name, sum(member.file_size for member in archive.infolist()), limits.MAX_IN_MEMORY_BYTES)
        _check_extent(name, archive)
        stream.seek(0)
        return Content(name, "workbook", stream, sheet)
    descriptor = read_descriptor(archive, events_only=events_only)
    described = descriptor is not None and sheet in (None, *descriptor.members)
    members = descriptor.members if descriptor and described else [_only_table(name, archive, sheet)]
    _check_size(name, sum(archive.getinfo(member).file_size for member in members), limits.MAX_UNZIPPED_BYTES)
    if described:
        return Content(name, "darwin_core", stream, descriptor=descriptor)
    inner = stack.enter_context(archive.open(members[0]))
    return _unpack(name, inner, None, stack, depth + 1)


def _only_table(name: str, archive: zipfile.ZipFile, sheet: str | None) -> str:
    members = {member: PurePosixPath(member.lower()) for member in archive.namelist()}
    tables = [
        member
        for member, path in members.items()
        if path.suffix in _TABLE_SUFFIXES and not path.name.startswith(_PAPERWORK)
    ]
    globs = [provider.member for provider in PROVIDERS if provider.member]
    chosen = [one for one in tables if any(map(members[one].match, globs))] or tables
    if sheet:
        chosen = [member for member in members if sheet in (member, PurePosixPath(member).name)]
        chosen = chosen or fnmatch.filter(tables, sheet)
    if len(chosen) != 1:
        raise InputError(
            f"{name} holds these tables: {', '.join(tables[:20]) or 'none'}. "
            "Name one with `sheet`, or unpack the archive and give a glob."
        )
    return chosen[0]


def _check_size(name: str, size: int, limit: int) -> None:
    if size > limit:
        raise InputError(f"{name} unpacks to more than the limit of {limit:,} bytes. Split it into smaller CSV files.")


def _check_extent(name: str, workbook: zipfile.ZipFile) -> None:
    """A worksheet is held as a full rectangle, so one stray cell far from the table would take gigabytes."""
    for member in fnmatch.filter(workbook.namelist(), "xl/worksheets/*.xml"):
        letters, last_row = {b"A"}, 1
        with workbook.open(member) as sheet:
            while text := sheet.read(2**24):
                filled = re.findall(rb'<(?:\w+:)?c r="([A-Z]{1,3})([0-9]{1,9})"[^>/]*>', text)
                letters |= {column for column, _ in filled}
                last_row = max(last_row, int(filled[-1][1])) if filled else last_row
        last = max(letters, key=lambda column: (len(column), column))
        if last_row * sum((letter - 64) * 26**at for at, letter in enumerate(reversed(last))) > limits.MAX_SHEET_CELLS:
            raise InputError(
                f"{name}: a worksheet reaches cell {last.decode()}{last_row}, past the limit of "
                f"{limits.MAX_SHEET_CELLS:,} cells. Delete any stray cells beyond the table, or save it as CSV."
            )
