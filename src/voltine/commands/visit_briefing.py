"""What `voltine check` says about the visits that the records make, and about who made them."""

import string

import numpy as np
import pandas as pd

from voltine.config.occupancy import Occupancy
from voltine.inference.formulas.syntax import variables
from voltine.occupancy.rows import OUTCOME, RECORDER, SCOPE, SOURCE, Outcome, Scope, list_numbers, opens_run
from voltine.readers.tables.records.clean import CleanRecords
from voltine.readers.tables.records.columns import RecordColumns

_MOST_PERIODS = 8
_MOST_SOURCES = 4
_ROOM_FOR_NAMES = 30


def meaning_of_visits(records: CleanRecords, occupancy: Occupancy) -> list[str]:
    """Say what a visit was taken to be, and when it is a non-detection."""
    columns = records.columns
    apart = []
    by_observer = occupancy.tells_observers_apart(columns.carried)
    if by_observer:
        apart += _observer_kinds(columns)
    if occupancy.visit == "day" and (by_observer or not columns.pools_replicates):
        apart += [f"'{title}'" for title in columns.replicates]
    each = f", taken apart by {_in_words(apart, 'and')}" if apart else ", whoever made it"
    sentences = [
        f"A visit is one {occupancy.visit} of recording in one cell{each}. It is a non-detection of a species that it "
        f"did not find if {_in_words(_grounds(records, occupancy), 'or')}."
    ]
    if SCOPE in records.frame and (records.frame[SCOPE] == Scope.PARTIAL).any():
        sentences.append("A list that is said to be incomplete is no non-detection of the species that it leaves out.")
    if columns.carried:
        sentences.append(f"A formula for detection can read these columns of the visits: {', '.join(columns.carried)}.")
    return sentences


def observers_over_time(records: CleanRecords) -> list[str | pd.DataFrame]:
    """Tabulate each source's lists and the number of recorders by period, if the records tell of either."""
    if not records.columns.tells_who:
        return []
    frame = records.frame
    lists = frame.loc[opens_run(list_numbers(frame)), [name for name in ("year", SOURCE, RECORDER) if name in frame]]
    period = _periods(lists["year"].to_numpy())
    key = []
    if SOURCE in lists:
        table = _lists_by_source(lists[SOURCE].array, period)
        key = _shorten_names(table)
    else:
        table = lists.groupby(period, observed=True).size().to_frame("lists")
    if RECORDER in lists:
        recorders = lists[RECORDER].where(lists[RECORDER] >= 0).groupby(period, observed=True).nunique()
        table.insert(len(table.columns), "recorders", recorders, allow_duplicates=True)
    table.insert(0, "years", table.index.astype(str), allow_duplicates=True)
    caption = "Lists by source" if SOURCE in lists else "Lists"
    if RECORDER in lists:
        caption += ", and their recorders,"
    return [f"{caption} over time:", table.reset_index(drop=True), *key]


def unused_observers(columns: RecordColumns, occupancy: Occupancy) -> list[str]:
    """Warn if a model that the config spells out makes nothing of the records' sources or recorders."""
    unused = set()
    is_yearly = False
    for variant in occupancy.variants():
        if variant.models_effort:
            continue
        is_space_time = variant.model == "space_time"
        has_sources = SOURCE in variables(*variant.detection_formulas()) or (is_space_time and variant.wants("sources"))
        has_recorders = is_space_time and (variant.wants("recorders") or variant.wants("learning"))
        used = {"source": has_sources, "recorder": has_recorders}
        lacking = {kind for kind in _observer_kinds(columns) if not used[kind]}
        unused |= lacking
        is_yearly |= bool(lacking) and not is_space_time
    if not unused:
        return []
    remedy = "`occupancy.effort: modelled`"
    if is_yearly:
        remedy += " with `occupancy.model: space_time`"
    return [
        f"Records: each row has its {_in_words(sorted(unused, reverse=True), 'and')}, which the config's model leaves "
        f"unused, so a change in who records may pass for a trend. Set {remedy} to allow for it."
    ]


def _observer_kinds(columns: RecordColumns) -> list[str]:
    has = {"source": len(columns.sources) > 1, "recorder": columns.has_recorders}
    return [kind for kind, has_it in has.items() if has_it]


def _grounds(records: CleanRecords, occupancy: Occupancy) -> list[str]:
    """List the ways in which these records make a non-detection."""
    frame = records.frame
    of_group = " of its group" if any(view.group for view in records.views) else ""
    casual = f"it found {'a benchmark' if occupancy.benchmarks else 'another'} species{of_group}"
    if SCOPE not in frame:
        return [casual]
    scope = frame[SCOPE].to_numpy()
    outcome = frame[OUTCOME].to_numpy()
    is_written = (outcome == Outcome.ABSENT) & (frame["species"].to_numpy() >= 0) & (scope < Scope.WALK)
    is_casual = (outcome == Outcome.PRESENT) & np.isin(scope, (Scope.CASUAL, Scope.SURVEYED))
    grounds = {
        casual: is_casual.any() and len(records.species) > 1,
        "the species' absence is written": is_written.any(),
        f"it is a complete list{of_group}": (scope == Scope.COMPLETE).any(),
        "it is a transect walk and the counts hold the species": (scope == Scope.WALK).any(),
    }
    return [ground for ground, applies in grounds.items() if applies] or [casual]


def _in_words(items: list[str], conjunction: str) -> str:
    """Join a list as a sentence would.

    >>> _in_words(["a", "b", "c"], "or")
    'a, b or c'
    """
    return f"{', '.join(items[:-1])} {conjunction} {items[-1]}" if len(items) > 1 else items[0]


def _periods(year: np.ndarray) -> pd.Categorical:
    """Put the years into a few periods of one length, of which the last ends with the records."""
    first = int(year.min())
    last = int(year.max())
    length = -(-(last - first + 1) // _MOST_PERIODS)
    names = []
    for end in range(last, first - 1, -length):
        start = max(end - length + 1, first)
        names.append(str(end) if start == end else f"{start}–{end}")
    return pd.Categorical.from_codes(len(names) - 1 - (last - year) // length, names[::-1])


def _lists_by_source(source: pd.Categorical, period: pd.Categorical) -> pd.DataFrame:
    """Count the lists of the largest sources, and of the others together."""
    table = pd.DataFrame({"period": period, "source": source}).groupby(["period", "source"], observed=True).size()
    table = table.unstack(fill_value=0)
    largest = table.sum().sort_values(ascending=False, kind="stable").index.tolist()
    shown = table[largest[:_MOST_SOURCES]]
    shown.columns = shown.columns.tolist()
    if others := largest[_MOST_SOURCES:]:
        shown[f"{len(others)} more"] = table[others].sum(axis=1)
    return shown


def _shorten_names(table: pd.DataFrame) -> list[str]:
    """Put letters for the sources' names if those would not fit, and return a sentence that explains them."""
    names = table.columns[:_MOST_SOURCES].tolist()
    if sum(map(len, names)) <= _ROOM_FOR_NAMES:
        return []
    letters = list(string.ascii_uppercase[: len(names)])
    table.columns = [*letters, *table.columns[len(names) :]]
    return ["; ".join(f"{letter}: {name}" for letter, name in zip(letters, names, strict=True)) + "."]
