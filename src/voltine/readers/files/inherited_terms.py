"""How a row of a Darwin Core archive takes the terms that it lacks from a row of another table."""

import pyarrow as pa
import pyarrow.compute as pc

from voltine.readers.files.cells import Text, repeated

KEY = "joining key"
"""The name under which a table's `id` or `coreid` is kept among its terms."""

_DAYS_OF_YEAR = {"startDayOfYear", "endDayOfYear"}


def filled(own: dict[str, Text], others: dict[str, Text]) -> dict[str, Text]:
    """Return the columns of both, with the blanks of the first filled from the second."""
    shared = {term: pc.if_else(pc.equal(own[term], ""), others[term], own[term]) for term in own.keys() & others.keys()}
    return others | own | shared | _own_ranges(own, others, others | shared)


def _own_ranges(own: dict[str, Text], others: dict[str, Text], joined: dict[str, Text]) -> dict[str, Text]:
    """Return the days of the year, which a row with another date than its event's does not take from that event."""
    terms = _DAYS_OF_YEAR & others.keys()
    if not terms:
        return {}
    blank = repeated("", len(others[min(terms)]))
    is_apart = pa.scalar(False)
    for term in own.keys() & {"eventDate", "day", "startDayOfYear"}:
        differs = pc.and_(pc.not_equal(own[term], ""), pc.not_equal(own[term], others.get(term, blank)))
        is_apart = pc.or_(is_apart, differs)
    return {term: pc.if_else(is_apart, own.get(term, blank), joined[term]) for term in terms}


def rows_of(columns: dict[str, Text], wanted: Text, keys: Text) -> dict[str, Text]:
    """Return the row of each wanted key, which is blank if no row has that key."""
    rows = pc.index_in(wanted, keys.combine_chunks())
    return {term: column.take(rows).fill_null("") for term, column in columns.items()}
