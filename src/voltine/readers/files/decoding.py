"""Bytes to blocks of whole lines, in any encoding and within the limits."""

import codecs
import io
import re
import resource
from collections.abc import Iterator
from dataclasses import dataclass
from typing import IO

import numpy as np
import pyarrow as pa

from voltine.errors import InputError
from voltine.inference.arrays import Array
from voltine.readers.files import limits

BLOCK_CHARACTERS = 8_000_000

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
_UNDECODED = re.compile("[\udc80-\udcff]+")
_ACCENTED = "À-ÖØ-öø-ÿŠŒŽšœžŸ"
_NOT_WESTERN = re.compile(
    "[\ufffdƒˆ‰‹›¤¦¨¬¯¸¶‚]"
    "|([^\0-~\xa0‘’“”–—…«»])(?!\\1{3})[^\0-~\xa0‘’“”–—…«»]{3}"
    f"|[{_ACCENTED}][¡¢£¥§©±²³µ¹¼½¾¿×÷†‡˜•]|[¢£¥§©±²³µ¹¼½¾×÷†‡˜•][{_ACCENTED}]"
    "|[A-Za-z][£¥³¹¼¾¿][a-z]"
)
"""What another code page looks like in cp1252: rare signs, four accents in a row, or signs within words."""


@dataclass(frozen=True)
class Block:
    """Lines of UTF-8 that each end in a line feed. `ends` holds the offsets of the line feeds."""

    data: bytes
    first_line: int
    ends: Array

    def lines(self, limit: int | None = None) -> list[str]:
        """The lines, or the first `limit` of them, with their line feeds."""
        ends = self.ends[:limit]
        return io.StringIO(self.data[: ends[-1] + 1].decode(), newline="\n").readlines() if len(ends) else []

    def line(self, index: int) -> bytes:
        """One line, without its line feed."""
        return self.data[self.ends[index - 1] + 1 if index else 0 : self.ends[index]]

    def after(self, lines: int) -> "Block":
        """The block without its first lines."""
        start = self.ends[:lines][-1] + 1 if lines else 0
        return Block(self.data[start:], self.first_line + lines, self.ends[lines:] - start)


class Decoder:
    """Iterates over a file's blocks. Without a byte-order mark or a setting, what is not UTF-8 is cp1252."""

    def __init__(self, name: str, stream: IO[bytes], encoding: str | None) -> None:
        start = stream.read(1024)
        stream.seek(0)
        self.name = name
        self.guessing = encoding is None
        marked = next((codec for mark, codec in _MARKS.items() if start.startswith(mark)), None)
        self.encoding = marked or encoding or _unmarked(start)
        try:
            self.text = io.TextIOWrapper(stream, self.encoding, errors="surrogateescape")
        except LookupError:
            raise InputError(f"{name}: '{encoding}' is not an encoding. Set `encoding` to one like cp1250.") from None

    def close(self) -> None:
        """Close the file."""
        self.text.close()

    def __iter__(self) -> Iterator[Block]:
        line, size = 1, 0
        while data := self._read(line):
            block = Block(data, line, np.flatnonzero(np.frombuffer(data, np.uint8) == ord("\n")))
            line += len(block.ends)
            size += len(data)
            self._check(block, size)
            yield block

    def _read(self, line: int) -> bytes:
        try:
            text = self.text.read(BLOCK_CHARACTERS) + self.text.readline(limits.MAX_LINE_BYTES + 1)
        except UnicodeError:
            raise self._undecodable(line) from None
        text = text.removeprefix("\ufeff").rstrip("\x1a")
        if (zero := text.find("\0")) >= 0:
            if text.count("\0") > text.count("\n"):  # more than the odd one that a database export leaves
                line += text.count("\n", 0, zero)
                raise InputError(f"{self.name}, line {line}: this is not text. Save it as CSV, TSV, xlsx or Parquet.")
            text = text.replace("\0", "")
        if text and not text.endswith("\n"):
            text += "\n"
        try:
            return text.encode()
        except UnicodeEncodeError:
            return _UNDECODED.sub(lambda found: self._as_cp1252(found, line), text).encode()

    def _as_cp1252(self, found: re.Match[str], first_line: int) -> str:
        text = found[0].encode(errors="surrogateescape").decode("cp1252", errors="replace")
        around = found.string[max(found.start() - 1, 0) : found.start()] + text + found.string[found.end() :][:1]
        beside_utf8 = not around.replace(text, "", 1).isascii()  # half a two-byte character can pass for UTF-8
        if not self.guessing or beside_utf8 or _NOT_WESTERN.search(around):
            raise self._undecodable(first_line + found.string.count("\n", 0, found.start()))
        self.encoding = "cp1252"
        return text

    def _undecodable(self, line: int) -> InputError:
        expected = "UTF-8, UTF-16 or cp1252" if self.guessing else self.encoding
        return InputError(
            f"{self.name}, from line {line}: the text is not {expected}. Save it as UTF-8, or set `encoding`."
        )

    def _check(self, block: Block, size: int) -> None:
        too_long = np.flatnonzero(np.diff(block.ends, prepend=-1) > limits.MAX_LINE_BYTES + 1)
        if len(too_long):
            raise InputError(
                f"{self.name}, line {block.first_line + too_long[0]}: longer than the limit of "
                f"{limits.MAX_LINE_BYTES:,} bytes. Check that the file is a table with one row to a line."
            )
        check_rows(self.name, block.first_line + len(block.ends) - 1)
        allowed = resource.getrlimit(resource.RLIMIT_AS)[0]
        if 0 < allowed < pa.total_allocated_bytes() / limits.SHARE_OF_MEMORY:
            raise InputError(
                f"{self.name} is too large for the memory limit of {allowed / 1e9:.1f} GB, which line "
                f"{block.first_line:,} reaches. Give the run more memory, or analyse the data in parts."
            )
        if size > limits.MAX_UNZIPPED_BYTES:
            raise InputError(f"{self.name} is larger than the limit of {limits.MAX_UNZIPPED_BYTES:,} bytes. Split it.")


def check_rows(name: str, rows: int) -> None:
    """Stop if a table is too long."""
    if rows > limits.MAX_ROWS:
        raise InputError(f"{name}: more than the limit of {limits.MAX_ROWS:,} rows. Analyse the data in parts.")


def _unmarked(start: bytes) -> str:
    even, odd = start[::2].count(0), start[1::2].count(0)
    if max(even, odd) > len(start) / 3:
        return "utf-16-be" if even > odd else "utf-16-le"
    return "utf-8"
