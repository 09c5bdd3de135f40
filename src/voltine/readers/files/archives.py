"""A Darwin Core archive as flat tables: each occurrence with its event's terms, and then the events that have none."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from voltine.errors import InputError
from voltine.readers.files.cells import Cells, Text, distinct, repeated, stacked
from voltine.readers.files.containers import Content
from voltine.readers.files.darwin_core import SCOPE_TERMS, Descriptor, Part
from voltine.readers.files.delimited import read_described
from voltine.readers.files.matcher import Matcher
from voltine.readers.files.stated_dates import StatedFormat
from voltine.readers.layouts.day_times import without_times

_KEY, _SECTION = "joining key", "section"
_NESTING = {"eventID", "parentEventID", "eventDate", "locationID"}
_GENERATIONS = 4
_DATES = ("date", "end_date")
_DAYS_OF_YEAR = {"startDayOfYear", "endDayOfYear"}


@dataclass(frozen=True)
class _Rows:
    """A member's columns by term, with the joining one under `_KEY`."""

    member: str
    columns: dict[str, Text]
    cells: Cells


def read_archive(content: Content, matcher: Matcher) -> Iterator[tuple[str, Cells]]:
    """Each table with the name of the file that its line numbers refer to."""
    assert content.descriptor
    rows, events = content.descriptor.rows, content.descriptor.events
    nested = events is not None and "parentEventID" in events.terms
    surveys = content.descriptor.surveys
    scope_terms = sorted(SCOPE_TERMS.intersection(surveys.terms)) if surveys else []
    names = list(dict.fromkeys([*rows.terms, *(events.terms if events else ()), *scope_terms, *[_SECTION] * nested]))
    header = matcher.match(names, f"{content.name}, meta.xml")
    wanted = {names[place] for place in header.wanted}

    def flat(found: _Rows, columns: dict[str, Text]) -> tuple[str, Cells]:
        blank, several = repeated("", len(found.cells.line)), events or len(rows.members) > 1
        by_place = {place: columns.get(names[place], blank) for place in header.wanted}
        label = f"{content.name}/{found.member}" if several else content.name
        return label, replace(found.cells, header=header, columns=by_place)

    if matcher.layout.name == "checklists" and "parentEventID" in rows.terms:
        _refuse_nesting(content, _read(content, content.descriptor, rows, {"parentEventID"}, matcher))
    dated = set() if matcher.source.date_format else {names[at] for role, at in header.roles.items() if role in _DATES}
    occurrences = _with_iso_dates(list(_read(content, content.descriptor, rows, wanted, matcher)), rows, dated)
    if events is None:
        for found in occurrences:
            yield flat(found, _with_scopes(content, found.columns, wanted, matcher))
        return
    files = _with_iso_dates(list(_read(content, content.descriptor, events, wanted | _NESTING, matcher)), events, dated)
    of_events = {term: stacked([found.columns[term] for found in files]) for term in files[0].columns}
    if len(pc.unique(of_events[_KEY])) < len(of_events[_KEY]):
        raise InputError(f"{content.name}: two events share an id, so their occurrences cannot be placed.")
    of_events = _with_scopes(content, of_events, wanted, matcher)
    of_events = _with_ancestors(of_events) if nested else of_events
    for found in occurrences:
        yield flat(found, _filled(found.columns, _rows_of(of_events, found.columns[_KEY], of_events[_KEY])))
    if matcher.layout.name == "counts":  # an event without occurrences is a walk that found nothing
        used = stacked(
            [found.columns[_KEY] for found in occurrences] + ([of_events["parentEventID"]] if nested else [])
        )
        for found in files:
            empty = ~np.asarray(pc.is_in(found.columns[_KEY], used.combine_chunks()))
            cells = replace(found.cells, line=found.cells.line[empty], overlong=found.cells.overlong[empty])
            if empty.any():
                yield flat(
                    replace(found, cells=cells), _rows_of(of_events, found.columns[_KEY].filter(empty), of_events[_KEY])
                )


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
    columns = {term: stacked([found.columns[term] for found in files]) for term in (_KEY, *terms)}
    lists = pa.table(columns).group_by(_KEY, use_threads=False).aggregate([(term, "list") for term in terms])
    joined = {term: pc.binary_join(lists[f"{term}_list"], " | ") for term in terms}
    return _filled(_rows_of(joined, events[_KEY], lists[_KEY]), events)


def _refuse_nesting(content: Content, events: Iterator[_Rows]) -> None:
    """Stop at events within events, since those that only hold others would pass for visits that found nothing."""
    if any(pc.any(pc.not_equal(found.columns["parentEventID"], "")).as_py() for found in events):
        raise InputError(
            f"{content.name}: some events lie within others, so it is not clear which are the visits. Save the "
            "visits as a table of their own, with a row for each, and give that as `records.visits`."
        )


def _read(content: Content, descriptor: Descriptor, part: Part, wanted: set[str], matcher: Matcher) -> Iterator[_Rows]:
    places = {term: place for term, place in part.places.items() if term in wanted}
    places |= {} if part.key is None or not (descriptor.events or descriptor.surveys) else {_KEY: part.key}
    for member in part.members:
        with descriptor.archive.open(member) as stream:
            cells = read_described(content.name, stream, part, places, matcher.source.encoding)
        defaults = {term: repeated(value, len(cells.line)) for term, value in part.defaults.items() if term in wanted}
        yield _Rows(member, _filled({term: cells.columns[place] for term, place in places.items()}, defaults), cells)


def _filled(own: dict[str, Text], others: dict[str, Text]) -> dict[str, Text]:
    """The columns of both, with the blanks of the first filled from the second."""
    shared = {term: pc.if_else(pc.equal(own[term], ""), others[term], own[term]) for term in own.keys() & others.keys()}
    return others | own | shared | _own_ranges(own, others, others | shared)


def _own_ranges(own: dict[str, Text], others: dict[str, Text], filled: dict[str, Text]) -> dict[str, Text]:
    """Return the days of the year, which a row with another date than its event's does not take from that event."""
    terms = _DAYS_OF_YEAR & others.keys()
    if not terms:
        return {}
    blank = repeated("", len(others[min(terms)]))
    is_apart = pa.scalar(False)
    for term in own.keys() & {"eventDate", "day", "startDayOfYear"}:
        differs = pc.and_(pc.not_equal(own[term], ""), pc.not_equal(own[term], others.get(term, blank)))
        is_apart = pc.or_(is_apart, differs)
    return {term: pc.if_else(is_apart, own.get(term, blank), filled[term]) for term in terms}


def _rows_of(columns: dict[str, Text], wanted: Text, keys: Text) -> dict[str, Text]:
    rows = pc.index_in(wanted, keys.combine_chunks())
    return {term: column.take(rows).fill_null("") for term, column in columns.items()}


def _with_ancestors(events: dict[str, Text]) -> dict[str, Text]:
    """An event takes what it lacks from its parent. One on its parent's day is a section of that walk."""
    blank = repeated("", len(events[_KEY]))
    ids, own_place = events.get("eventID", events[_KEY]), events.get("locationID", blank)
    for _ in range(_GENERATIONS):
        parents = _rows_of(events, events["parentEventID"], ids)
        events = _filled(events, parents) | {"parentEventID": events["parentEventID"]}
    day = pc.utf8_slice_codeunits(events.get("eventDate", blank), 0, 10)
    parents_days = _days(parents.get("eventDate", blank))
    one_day = pc.invert(pc.match_substring_regex(parents_days, "^.{0,9}$|/[0-9]+(-|$)"))
    within = pc.and_(pc.equal(day, pc.utf8_slice_codeunits(parents_days, 0, 10)), one_day)
    walks = {
        term: pc.if_else(within, parents[term], events[term]) for term in ("eventID", "locationID") if term in events
    }
    is_own = pc.and_(within, pc.not_equal(own_place, parents.get("locationID", blank)))
    return events | walks | {_SECTION: pc.if_else(is_own, own_place, pa.scalar(""))}


def _days(dates: Text) -> Text:
    """Return the dates without their times, and a range that starts and ends on one day as that day."""
    codes, texts = distinct(dates)
    days = [re.sub(r"^(.+)/\1$", r"\1", without_times(text)) for text in texts.tolist()]
    return pa.chunked_array([pa.array(days, pa.string()).take(codes)])
