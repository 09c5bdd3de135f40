"""What a Darwin Core archive's `meta.xml` says about its core table."""

import posixpath
import zipfile
from dataclasses import dataclass
from xml.etree import ElementTree

from voltine.readers.files import limits


@dataclass(frozen=True)
class Core:
    """The core table's member, dialect and column names."""

    member: str
    encoding: str
    separator: str
    quoted: bool
    header_lines: int
    names: list[str]


def read_core(archive: zipfile.ZipFile) -> Core | None:
    """The core table's description, or None if this is not a Darwin Core archive."""
    descriptor = next((name for name in archive.namelist() if posixpath.basename(name) == "meta.xml"), None)
    if descriptor is None:
        return None
    with archive.open(descriptor) as stream:
        core = ElementTree.fromstring(stream.read(limits.MAX_LINE_BYTES)).find("{*}core")
    if core is None:
        return None
    member = posixpath.join(posixpath.dirname(descriptor), core.findtext("{*}files/{*}location", "").strip())
    separator = core.get("fieldsTerminatedBy", ",").replace("\\t", "\t")
    header_lines = core.get("ignoreHeaderLines", "0")
    terms = {
        int(index): field.get("term", "").rsplit("/", 1)[-1]
        for field in core.findall("{*}field")
        if (index := field.get("index", "")).isdecimal() and int(index) < limits.MAX_COLUMNS
    }
    if member not in archive.namelist() or not terms or len(separator) != 1 or not header_lines.isdecimal():
        raise zipfile.BadZipFile("its meta.xml does not describe a table in the archive")
    names = [terms.get(index, "") for index in range(max(terms) + 1)]
    quoted = core.get("fieldsEnclosedBy", '"') == '"'
    return Core(member, core.get("encoding", "utf-8"), separator, quoted, int(header_lines), names)
