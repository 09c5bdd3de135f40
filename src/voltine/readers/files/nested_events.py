"""The events of a Darwin Core archive, each with its ancestors' terms and the walk that it is a section of."""

import re
from dataclasses import dataclass
from typing import Self

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from voltine.inference.arrays import Array
from voltine.readers.files.cells import Text, distinct, repeated
from voltine.readers.files.inherited_terms import KEY, filled, rows_of
from voltine.readers.layouts.day_times import without_times

SECTION = "section"
SUBEVENT = "subeventID"
"""The column that keeps an event's own id, since a section's `eventID` becomes that of its walk."""

NESTING_TERMS = frozenset(["eventID", "parentEventID", "eventDate", "year", "month", "day", "locationID"])

_GENERATIONS = 4
_NO_EVENT = -1
_DAY_IN_FIGURES = re.compile(r"[0-9]{1,4}([-/.])[0-9]{1,2}\1[0-9]{1,4}|[0-9]{8}")
_RANGE_END = re.compile(r"/[0-9]+(-|$)")


@dataclass(frozen=True, kw_only=True)
class Events:
    """The rows of an archive's core."""

    terms: dict[str, Text]
    """The columns by term. A section has its walk's `eventID` and `locationID`."""
    written: dict[str, Text]
    """The columns before the sections were joined to their walks."""
    is_parent: Array
    is_section: Array

    @classmethod
    def of(cls, columns: dict[str, Text], site_term: str | None) -> Self:
        """Join the events to their parents. `site_term` is the term that names a transect, if the table has sites."""
        n_events = len(columns[KEY])
        if "parentEventID" not in columns:
            none = np.zeros(n_events, bool)
            return cls(terms=columns, written=columns, is_parent=none, is_section=none)
        parent = _parents(columns)
        written = _with_ancestors(columns, parent)
        places = written.get("locationID", repeated("", n_events))
        walk = _walks(parent, _is_within(written, parent, site_term), distinct(places)[0])
        of_walks = {term: written[term].take(walk) for term in ("eventID", "locationID") if term in written}
        section = pc.if_else(pc.equal(places, places.take(walk)), "", places)
        return cls(
            terms=filled(written | of_walks, {SECTION: section, SUBEVENT: written["eventID"]}),
            written=written,
            is_parent=np.isin(np.arange(n_events), parent),
            is_section=walk != np.arange(n_events),
        )

    def lend_to(self, occurrences: dict[str, Text]) -> dict[str, Text]:
        """Return the occurrences with their events' terms. An id that only repeats the event's says nothing new."""
        keys = self._keys_of(occurrences)
        shared = occurrences.keys() & self.written.keys() & {"eventID", "locationID"}
        of_event = rows_of({term: self.written[term] for term in shared}, keys, self.terms[KEY])
        own = dict(occurrences)
        for term in shared:
            is_repeat = pc.equal(own[term], of_event[term])
            if term == "eventID":
                is_repeat = pc.or_(is_repeat, pc.equal(own[term], keys))
            own[term] = pc.if_else(is_repeat, "", own[term])
        return filled(own, rows_of(self.terms, keys, self.terms[KEY]))

    def _keys_of(self, occurrences: dict[str, Text]) -> Text:
        """Return the key of each occurrence's event. One that is joined to a walk may name a section of it."""
        keys = occurrences[KEY]
        if "eventID" not in occurrences or not self.is_section.any():
            return keys
        walks = {term: self.terms[term] for term in (KEY, "eventID")}
        named = rows_of(walks, occurrences["eventID"], self.written["eventID"])
        joined = self.written["eventID"].take(pc.index_in(keys, self.terms[KEY].combine_chunks()))
        is_joined_to_walk = pc.equal(joined, named["eventID"]).fill_null(False)
        return pc.if_else(is_joined_to_walk, named[KEY], keys)


def _parents(events: dict[str, Text]) -> Array:
    """Return the row of each event's parent. An event that names itself has none."""
    named = events["parentEventID"]
    by_term = pc.index_in(named, events["eventID"].combine_chunks())
    by_key = pc.index_in(named, events[KEY].combine_chunks())
    parent = np.asarray(pc.coalesce(by_term, by_key).fill_null(_NO_EVENT))
    has_none = np.asarray(pc.equal(named, "")) | (parent == np.arange(len(parent)))
    return np.where(has_none, _NO_EVENT, parent)


def _with_ancestors(events: dict[str, Text], parent: Array) -> dict[str, Text]:
    rows = pa.array(parent, mask=parent == _NO_EVENT)
    for _ in range(_GENERATIONS):
        parents = {term: column.take(rows).fill_null("") for term, column in events.items()}
        events = filled(events, parents) | {"parentEventID": events["parentEventID"]}
    return events


def _is_within(events: dict[str, Text], parent: Array, site_term: str | None) -> Array:
    """Return whether each event is part of its parent: on its day, and not a site under a parent that has none."""
    day = _days(events)
    is_within = (parent != _NO_EVENT) & (day != "") & (day == day[parent])
    if site_term is None or site_term not in events:
        return is_within
    has_site = np.asarray(pc.not_equal(events[site_term], ""))
    return is_within & (has_site[parent] | ~has_site)


def _walks(parent: Array, is_within: Array, place: Array) -> Array:
    """Return the row of each event's walk, which is the highest event that it is part of.

    The place may change once on the way up, from a section to its transect. What lies above that is a wider area.
    """
    walk = np.arange(len(parent))
    for _ in range(_GENERATIONS):
        above = parent[walk]
        is_second_change = (place[walk] != place) & (place[above] != place[walk])
        walk = np.where(is_within[walk] & ~is_second_change, above, walk)
    return walk


def _days(events: dict[str, Text]) -> Array:
    """Return a text that the events of one day share, which is blank for an event that is not on one day."""
    blank = repeated("", len(events[KEY]))
    dates = events.get("eventDate", blank)
    in_parts = pc.binary_join_element_wise(*(events.get(term, blank) for term in ("year", "month", "day")), "-")
    codes, texts = distinct(pc.if_else(pc.equal(dates, ""), in_parts, dates))
    return np.array([_day(text) for text in texts.tolist()], str)[codes]


def _day(date: str) -> str:
    day = re.sub(r"^(.+)/\1$", r"\1", without_times(date))
    if _DAY_IN_FIGURES.fullmatch(day):
        return day
    return "" if len(day) < len("2019-05-21") or _RANGE_END.search(day) else day[:10]
