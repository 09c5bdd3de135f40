"""Recognising a header with a set of columns for each visit, such as `date1, date2` with `y1, y2`."""

import re

from voltine.readers.files.header import Rounds, header_key

_VISIT = "(?:visit|survey|round|walk|period|session|occasion|rep(?:licate)?)"
_NUMBER = "(?P<number>[0-9]+(?:[._-][0-9]+)*)"
_NUMBERED = (
    re.compile(rf"(?P<stem>.*?[^\W\d_])[ ._-]+\(?(?:v|{_VISIT})[ ._-]*{_NUMBER}\)?", re.IGNORECASE),
    re.compile(rf"(?P<stem>.*?[^\W\d_])[ ._(-]*{_NUMBER}\)?"),
    re.compile(rf"(?:v|{_VISIT})[ ._-]*{_NUMBER}[ ._-]*(?P<stem>[^\W\d_].*)", re.IGNORECASE),
    re.compile(rf"{_NUMBER}[ ._-]+(?P<stem>[^\W\d_].*)"),
)
"""These match `count_visit1`, `count1` or `count (1)`, `visit1_count`, and `1_count`."""
_ORDINAL_VISIT = re.compile(rf"(first|second|third|1st|2nd|3rd|early|late)({_VISIT}|count)")
_TIME = re.compile(
    r"(visit|survey|obs|event|sample)?(j?date|datum|dato|fecha|day|doy|jday|yday|julian(day|date)?|dayofyear|week)"
)
_OUTCOME = re.compile(r"y|counts?|abundance|det|detect(ed|ions?)?|pres(ent|ence)?")
_POSSIBLE_OUTCOME = re.compile(r"c|n|number|obs|occ|v|visit|survey|rep(licate)?|round")
_PLAIN_OUTCOME = re.compile(r"counts?|individualcount|abundance|detected|present|presence|occurrencestatus")
_SPECIES = re.compile(r"species(name)?|scientificname|taxon(name)?|commonname")
_TIME_ROLES = ("date", "day", "day_of_year", "week")
_OUTCOME_ROLES = ("count", "presence")


def find_rounds(names: list[str], columns: dict[str, str], outcome_name: str) -> Rounds | None:
    """Return how the columns pair up, or None unless numbered times have other columns with the same numbers.

    Args:
        names: The header.
        columns: The config's name for some roles. If it names one visit's column, the table is read as it is.
        outcome_name: What to call a set of counts or detections, unless the config names it.
    """
    role_of = {header_key(name): role for role, name in columns.items()}
    numbered = _numbered(names)
    times = [
        key
        for key, own in numbered.items()
        if len(own) > 1 and (_TIME.fullmatch(key) or role_of.get(key) in _TIME_ROLES)
    ]
    if not times:
        return None
    time = max(times, key=role_of.__contains__)
    numbers = sorted(numbered[time].keys() - {""}, key=_parts)
    alike = {key: own for key, own in numbered.items() if own.keys() - {""} == set(numbers)}
    outcome = _outcome([key for key in alike if key != time], role_of)
    if outcome and "" in alike[time] and "" in alike[outcome]:
        numbers.insert(0, "")
    sets = {key: [own[number] for number in numbers] for key, own in alike.items() if own.keys() >= set(numbers)}
    in_sets = {place for own in sets.values() for place in own}
    names_one_visit = any(header_key(names[place]) in role_of.keys() - sets.keys() for place in in_sets)
    others = [header_key(name) for place, name in enumerate(names) if place not in in_sets]
    if len(sets) < 2 or len(numbers) < 2 or names_one_visit or _is_read_as_it_is(time, outcome, others):
        return None
    long_names = ["" if place in in_sets else name for place, name in enumerate(names)]
    for key, own in sets.items():
        is_renamed = key == outcome and role_of.get(key) not in _OUTCOME_ROLES
        long_names[own[0]] = outcome_name if is_renamed else _stem(names[own[0]])
    return Rounds(
        names=long_names,
        places={own[0]: own for own in sets.values()},
        time=sets[time][0],
        are_consecutive=_are_consecutive([number for number in numbers if number]),
    )


def are_visits(names: list[str]) -> bool:
    """Return whether some of these columns are numbered as visits are, like `y1` and `y2`."""
    keys = [key for key, own in _numbered(names).items() if len(own) > 1]
    if sum(bool(_ORDINAL_VISIT.fullmatch(header_key(name))) for name in names) > 1:
        return True
    return any(re.fullmatch(pattern, key) for key in keys for pattern in (_OUTCOME, _POSSIBLE_OUTCOME, _TIME, _VISIT))


def _numbered(names: list[str]) -> dict[str, dict[str, int]]:
    """Return the place of each column, under the key of its stem and its number, which is "" if it has none."""
    places: dict[str, dict[str, int]] = {}
    for place, name in enumerate(names):
        found = _match(name)
        number = ".".join(map(str, _parts(found["number"]))) if found else ""
        places.setdefault(header_key(_stem(name)), {})[number] = place
    return places


def _match(name: str) -> re.Match[str] | None:
    return next(filter(None, (pattern.fullmatch(name) for pattern in _NUMBERED)), None)


def _stem(name: str) -> str:
    found = _match(name)
    return found["stem"] if found else name


def _outcome(keys: list[str], role_of: dict[str, str]) -> str | None:
    """Return the one set that holds counts or detections, by the config or else by its name."""
    named = [key for key in keys if role_of.get(key) in _OUTCOME_ROLES]
    free = [key for key in keys if key not in role_of or key == "y"]  # a plain `y` may be the northing
    found = named or list(filter(_OUTCOME.fullmatch, free)) or list(filter(_POSSIBLE_OUTCOME.fullmatch, free))
    return found[0] if len(found) == 1 else None


def _is_read_as_it_is(time: str, outcome: str | None, others: list[str]) -> bool:
    """Return whether each row is one count or record after all, or the columns of weeks hold the counts themselves."""
    if any(map(_PLAIN_OUTCOME.fullmatch, others)):
        return True
    if time == "week" and (outcome is None or _POSSIBLE_OUTCOME.fullmatch(outcome)):
        return True
    return outcome is None and any(map(_SPECIES.fullmatch, others))


def _are_consecutive(numbers: list[str]) -> bool:
    first = _parts(numbers[0])[0]
    return first <= 2 and list(map(_parts, numbers)) == [[first + step] for step in range(len(numbers))]


def _parts(number: str) -> list[int]:
    return [int(part) for part in re.findall("[0-9]+", number)]
