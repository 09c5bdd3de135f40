"""Opening a file, whatever it is packed in. Its first bytes say what it is; its extension is not trusted."""

import bz2
import fnmatch
import gzip
import io
import lzma
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path, PurePosixPath
from typing import IO, Any, Literal
from xml.etree import ElementTree

from voltine.errors import InputError
from voltine.readers.files import limits
from voltine.readers.files.darwin_core import Core, read_core

_COMPRESSED: dict[bytes, Callable[..., Any]] = {b"\x1f\x8b": gzip.open, b"BZh9": bz2.open, b"\xfd7zXZ": lzma.open}
_ZIP, _PARQUET, _OLD_EXCEL = b"PK\x03\x04", b"PAR1", b"\xd0\xcf\x11\xe0"
_TABLE_SUFFIXES = {".csv", ".tsv", ".tab", ".txt", ".xlsx", ".xls", ".ods", ".parquet", ".gz"}
_PAPERWORK = ("readme", "citation", "headings", "rights", "licen", ".")
_DAMAGE = (OSError, EOFError, zipfile.BadZipFile, zlib.error, lzma.LZMAError, ElementTree.ParseError, RuntimeError)


@dataclass(frozen=True)
class Content:
    """An unpacked file. `sheet` is the config's choice, unless that picked a member of an archive."""

    name: str
    kind: Literal["text", "workbook", "parquet"]
    stream: IO[bytes]
    sheet: str | None = None
    core: Core | None = None


@contextmanager
def opened(path: Path, sheet: str | None = None) -> Iterator[Content]:
    """The file's content. Damage that is met while reading it becomes an `InputError`."""
    if not path.is_file():
        raise InputError(f"{path} is not a file. For the files in a folder, give a glob such as '{path / '*.csv'}'.")
    try:
        with ExitStack() as stack:
            yield _unpack(str(path), stack.enter_context(path.open("rb")), sheet, stack, depth=0)
    except _DAMAGE as error:
        raise InputError(f"{path} cannot be read ({error}). Check that it is whole, or save it again.") from error


def _unpack(name: str, stream: IO[bytes], sheet: str | None, stack: ExitStack, depth: int) -> Content:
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
        stream.seek(0)
        return Content(name, "workbook", stream, sheet)
    core = read_core(archive)
    if core and sheet not in (None, core.member):
        core = None
    member = core.member if core else _only_table(name, archive, sheet)
    _check_size(name, archive.getinfo(member).file_size, limits.MAX_UNZIPPED_BYTES)
    inner = stack.enter_context(archive.open(member))
    if core:
        return Content(name, "text", inner, core=core)
    return _unpack(name, inner, None, stack, depth + 1)


def _only_table(name: str, archive: zipfile.ZipFile, sheet: str | None) -> str:
    members = {member: PurePosixPath(member.lower()) for member in archive.namelist()}
    tables = [
        member
        for member, path in members.items()
        if path.suffix in _TABLE_SUFFIXES and not path.name.startswith(_PAPERWORK)
    ]
    chosen = tables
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
