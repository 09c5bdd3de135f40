"""A Darwin Core archive as flat tables: each occurrence with its event's terms, and then the events that have none."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from voltine.errors import InputError
from voltine.inference.arrays import Array
from voltine.readers.files.cells import Cells, Text, repeated, stacked
from voltine.readers.files.containers import Content
from voltine.readers.files.darwin_core import SCOPE_TERMS, Descriptor, Part
from voltine.readers.files.delimited import read_described
from voltine.readers.files.inherited_terms import KEY, filled, rows_of
from voltine.readers.files.matcher import Matcher
from voltine.readers.files.nested_events import NESTING_TERMS, SECTION, SUBEVENT, Events
from voltine.readers.files.stated_dates import StatedFormat

_DATES = ("date", "end_date")


@dataclass(frozen=True)
class _Rows:
    """A member's columns by term, with the joining one under `KEY`."""

    member: str
    columns: dict[str, Text]
    cells: Cells


def read_archive(content: Content, matcher: Matcher) -> Iterator[tuple[str, Cells]]:
    """Each table with the name of the file that its line numbers refer to."""
    assert content.descriptor
    descriptor = content.descriptor
    rows = descriptor.rows
    lists_visits = rows.is_event and matcher.layout.name in ("visits", "checklists")
    core = rows if lists_visits else descriptor.events
    names = _column_names(descriptor, core)
    header = matcher.match(names, f"{content.name}, meta.xml")
    wanted = {names[place] for place in header.wanted}
    dated = set() if matcher.source.date_format else {names[at] for role, at in header.roles.items() if role in _DATES}

    def read(part: Part, terms: set[str]) -> list[_Rows]:
        return _with_iso_dates(list(_read(content, descriptor, part, terms, matcher)), part, dated)

    def flat(found: _Rows, columns: dict[str, Text], remark: str = "") -> tuple[str, Cells]:
        blank = repeated("", len(found.cells.line))
        by_place = {place: columns.get(names[place], blank) for place in header.wanted}
        label = f"{content.name}/{found.member}" if descriptor.events or len(rows.members) > 1 else content.name
        return label, replace(
            found.cells, header=header, columns=by_place, description=found.cells.description + remark
        )

    if core is None:
        for found in read(rows, wanted):
            yield flat(found, _with_scopes(content, found.columns, wanted, matcher))
        return
    files = read(core, wanted | NESTING_TERMS)
    site_term = names[header.roles["site"]] if "site" in header.roles else None
    events = Events.of(_with_scopes(content, _core_columns(content, core, files), wanted, matcher), site_term)
    remark = ", with sections joined to their walks" if events.is_section.any() else ""
    if lists_visits:
        occurrences = read(descriptor.occurrences, set()) if descriptor.occurrences else []
        is_visit = ~events.is_parent | _has_occurrences(events, occurrences)
        for found in _chosen_events(files, events, is_visit):
            yield flat(found, found.columns, remark)
        return
    occurrences = read(rows, wanted)
    for found in occurrences:
        yield flat(found, events.lend_to(found.columns), remark)
    if matcher.layout.name == "counts":  # an event without occurrences is a walk that found nothing
        for found in _chosen_events(files, events, ~events.is_parent & ~_has_occurrences(events, occurrences)):
            if len(found.cells.line):
                yield flat(found, found.columns, remark)


def _column_names(descriptor: Descriptor, core: Part | None) -> list[str]:
    """Return the terms of all the tables that are joined, and the columns that are made from the `core`."""
    names = [*descriptor.rows.terms, *(core.terms if core else ())]
    if descriptor.surveys:
        names += sorted(SCOPE_TERMS.intersection(descriptor.surveys.terms))
    if core and core.is_event and core.key is not None:
        names.append("eventID")
    if core and "parentEventID" in core.terms:
        names += [SECTION, SUBEVENT]
    return list(dict.fromkeys(names))


def _core_columns(content: Content, core: Part, files: list[_Rows]) -> dict[str, Text]:
    """Return the columns of all the core's files. An event without an `eventID` is known by its key."""
    assert content.descriptor
    columns = {term: stacked([found.columns[term] for found in files]) for term in files[0].columns}
    keys = columns.setdefault(KEY, repeated("", sum(len(found.cells.line) for found in files)))
    if content.descriptor.events and len(pc.unique(keys)) < len(keys):
        raise InputError(f"{content.name}: two events share an id, so their occurrences cannot be placed.")
    return filled(columns, {"eventID": keys}) if core.is_event or "parentEventID" in columns else columns


def _has_occurrences(events: Events, occurrences: list[_Rows]) -> Array:
    keys = stacked([found.columns[KEY] for found in occurrences])
    return np.asarray(pc.is_in(events.terms[KEY], keys.combine_chunks()))


def _chosen_events(files: list[_Rows], events: Events, is_chosen: Array) -> Iterator[_Rows]:
    """Return each of the core's files with only some of its events (a mask over all the files)."""
    start = 0
    for found in files:
        own = np.flatnonzero(is_chosen[start : start + len(found.cells.line)])
        columns = {term: column.take(start + own) for term, column in events.terms.items()}
        cells = replace(found.cells, line=found.cells.line[own], overlong=found.cells.overlong[own])
        yield _Rows(found.member, columns, cells)
        start += len(found.cells.line)


def _with_iso_dates(files: list[_Rows], part: Part, dated: set[str]) -> list[_Rows]:
    """Rewrite the `dated` terms by the part's `dateFormat`. It is only a hint, so dates that contradict it prevail."""
    stated = StatedFormat.of(part.date_format)
    terms = dated & files[0].columns.keys()
    if stated is None or not terms or stated.is_contradicted([one.columns[term] for one in files for term in terms]):
        return files
    return [
        _Rows(
            found.member,
            found.columns | {term: stated.as_iso(found.columns[term]) for term in terms},
            replace(found.cells, description=f"{found.cells.description}, with dates as {part.date_format}"),
        )
        for found in files
    ]


def _with_scopes(content: Content, events: dict[str, Text], wanted: set[str], matcher: Matcher) -> dict[str, Text]:
    """Return the events' columns with those of the Humboldt extension. An event's several rows there make one list."""
    assert content.descriptor
    surveys = content.descriptor.surveys
    if surveys is None or not (terms := wanted & SCOPE_TERMS & set(surveys.terms)):
        return events
    files = list(_read(content, content.descriptor, surveys, terms, matcher))
    columns = {term: stacked([found.columns[term] for found in files]) for term in (KEY, *terms)}
    lists = pa.table(columns).group_by(KEY, use_threads=False).aggregate([(term, "list") for term in terms])
    joined = {term: pc.binary_join(lists[f"{term}_list"], " | ") for term in terms}
    return filled(rows_of(joined, events[KEY], lists[KEY]), events)


def _read(content: Content, descriptor: Descriptor, part: Part, wanted: set[str], matcher: Matcher) -> Iterator[_Rows]:
    is_joined = part.is_event or descriptor.events or descriptor.surveys or descriptor.occurrences
    places = {term: place for term, place in part.places.items() if term in wanted}
    places |= {} if part.key is None or not is_joined else {KEY: part.key}
    for member in part.members:
        with descriptor.archive.open(member) as stream:
            cells = read_described(content.name, stream, part, places, matcher.source.encoding)
        defaults = {term: repeated(value, len(cells.line)) for term, value in part.defaults.items() if term in wanted}
        yield _Rows(member, filled({term: cells.columns[place] for term, place in places.items()}, defaults), cells)
