"""What a Darwin Core archive's `meta.xml` says about its tables."""

import codecs
import posixpath
import zipfile
from dataclasses import dataclass
from xml.etree import ElementTree

from voltine.readers.files import limits

SCOPE_TERMS = frozenset(
    ["targetTaxonomicScope", "excludedTaxonomicScope", "isTaxonomicScopeFullyReported", "taxonCompletenessReported"]
)


@dataclass(frozen=True, kw_only=True)
class Part:
    """The core or an extension. `places` and `defaults` are by term, and `key` is the column that joins it."""

    is_event: bool
    members: list[str]
    encoding: str
    separator: str
    quote: str
    header_lines: int
    key: int | None
    places: dict[str, int]
    defaults: dict[str, str]
    date_format: str

    @property
    def terms(self) -> list[str]:
        return list(self.places | self.defaults)


@dataclass(frozen=True)
class Descriptor:
    """The table whose rows are read, and the events that those belong to, if it is an extension."""

    archive: zipfile.ZipFile
    rows: Part
    events: Part | None = None
    surveys: Part | None = None
    """The Humboldt extension, which adds terms to the core's events."""
    occurrences: Part | None = None
    """Beside nested events that are read alone, the extension that shows which of them found anything."""

    @property
    def members(self) -> list[str]:
        parts = (self.rows, self.events, self.surveys, self.occurrences)
        return [member for part in parts if part for member in part.members]


def read_descriptor(archive: zipfile.ZipFile, *, events_only: bool) -> Descriptor | None:
    """None if this is not a Darwin Core archive."""
    name = next((name for name in archive.namelist() if posixpath.basename(name) == "meta.xml"), None)
    if name is None:
        return None
    with archive.open(name) as stream:
        root = ElementTree.fromstring(stream.read(limits.MAX_LINE_BYTES))
    if (core := root.find("{*}core")) is None:
        return None
    occurrences = [one for one in root.findall("{*}extension") if _term(one.get("rowType", "")) == "Occurrence"]
    surveys = _surveys(root, archive, posixpath.dirname(name)) if _index(core.find("{*}id")) is not None else None
    if occurrences and not events_only and _term(core.get("rowType", "")) != "Occurrence":
        rows, events = (_part(one, archive, posixpath.dirname(name)) for one in (occurrences[0], core))
        if rows.key is None or events.key is None:
            raise zipfile.BadZipFile("its meta.xml does not say which column joins the occurrences to the events")
        return Descriptor(archive, rows, events, surveys)
    rows = _part(core, archive, posixpath.dirname(name))
    is_nested = rows.is_event and rows.key is not None and "parentEventID" in rows.terms
    if is_nested and occurrences and _key(occurrences[0]) is not None:
        found = _part(occurrences[0], archive, posixpath.dirname(name))
        return Descriptor(archive, rows, surveys=surveys, occurrences=found)
    return Descriptor(archive, rows, surveys=surveys)


def _surveys(root: ElementTree.Element, archive: zipfile.ZipFile, folder: str) -> Part | None:
    """Return the extension that says which taxa the events looked for. Its row type has had several names."""
    for extension in root.findall("{*}extension"):
        terms = {_term(field.get("term", "")) for field in extension.findall("{*}field")}
        if terms & SCOPE_TERMS and _term(extension.get("rowType", "")) != "Occurrence":
            part = _part(extension, archive, folder)
            if part.key is None:
                raise zipfile.BadZipFile("its meta.xml does not say which column joins the surveys to the events")
            return part
    return None


def _term(address: str) -> str:
    return address.rstrip("/").rsplit("/", 1)[-1].rsplit("#", 1)[-1]


def _index(element: ElementTree.Element | None) -> int | None:
    index = "" if element is None else element.get("index", "")
    return int(index) if index.isdecimal() and int(index) < limits.MAX_COLUMNS else None


def _key(element: ElementTree.Element) -> int | None:
    """Return the column that joins a table. The standard's schema has `coreid` where its guide has `coreId`."""
    names = ("id",) if element.tag.endswith("core") else ("coreid", "coreId")
    return _index(next((found for name in names for found in element.findall(f"{{*}}{name}")), None))


def _part(element: ElementTree.Element, archive: zipfile.ZipFile, folder: str) -> Part:
    locations = [(one.text or "").strip() for one in element.findall("{*}files/{*}location")]
    members = [posixpath.normpath(posixpath.join(folder, location)) for location in locations]
    if absent := [place for place, member in zip(locations, members, strict=True) if member not in archive.namelist()]:
        raise zipfile.BadZipFile(f"its meta.xml names '{absent[0]}', which is not in the archive")
    fields = {_term(field.get("term", "")): field for field in reversed(element.findall("{*}field"))}
    places = {term: index for term, field in reversed(fields.items()) if (index := _index(field)) is not None}
    separator = codecs.decode(element.get("fieldsTerminatedBy", ","), "unicode_escape")
    header_lines, quote = element.get("ignoreHeaderLines", "0"), element.get("fieldsEnclosedBy", '"')
    if not members or not places or len(separator) != 1 or len(quote) > 1 or not header_lines.isdecimal():
        raise zipfile.BadZipFile("its meta.xml does not describe a table in the archive")
    return Part(
        is_event=_term(element.get("rowType", "")) == "Event",
        members=members,
        encoding=element.get("encoding", "utf-8"),
        separator=separator,
        quote=quote,
        header_lines=int(header_lines),
        key=_key(element),
        places=places,
        defaults={term: default.strip() for term, field in fields.items() if (default := field.get("default"))},
        date_format=element.get("dateFormat", ""),
    )
