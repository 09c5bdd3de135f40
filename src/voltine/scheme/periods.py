"""Runs of years, as an atlas's records and its periods name them."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

NO_START = 0
NO_END = 9999

_YEAR = r"(1[6-9][0-9]{2}|2[01][0-9]{2})"
_ANY_YEAR = re.compile(rf"(?<![0-9]){_YEAR}(?![0-9])")
_DASHES = re.compile(r"\s*(?:[-–—_/]+|\.\.+|\bto\b)\s*")
_OPEN = (
    (re.compile(rf"(?:pre|before|<)[- ]?{_YEAR}"), -1),
    (re.compile(rf"(?:-|<=|≤|until|up-|by) ?{_YEAR}"), 0),
    (re.compile(rf"{_YEAR} (?:or|and) (?:before|earlier)"), 0),
)
_ONWARD = (
    (re.compile(rf"(?:post|after|>)[- ]?{_YEAR}"), 1),
    (re.compile(rf"(?:since|from|>=|≥) ?{_YEAR}"), 0),
    (re.compile(rf"{_YEAR} ?(?:-|\+|on|onwards?|-present|-now|-date|(?:or|and) (?:after|later))"), 0),
)
_UNBOUNDED = re.compile(r"\b(?:pre|post|before|after|until|since|onwards?)\b|[<>]")


@dataclass(frozen=True, order=True)
class Period:
    """The years from `first` to `last`, both included. An open end is `NO_START` or `NO_END`."""

    first: int
    last: int

    @property
    def n_years(self) -> int:
        return self.last - self.first + 1

    @property
    def label(self) -> str:
        if self.first == NO_START:
            return f"before {self.last + 1}"
        if self.last == NO_END:
            return f"{self.first} onwards"
        return str(self.first) if self.first == self.last else f"{self.first}-{self.last}"

    def overlaps(self, other: "Period") -> bool:
        return self.first <= other.last and other.first <= self.last


def read_period(text: str, *, may_be_month: bool = False) -> Period | None:
    """Return the years that a text names, or None. With `may_be_month`, 2010-11 is November and not two years.

    >>> [read_period(text).label for text in ("1970–79", "1980s", "pre-1970", "2000+", "1/6/1975 to 3/4/1977")]
    ['1970-1979', '1980-1989', 'before 1970', '2000 onwards', '1975-1977']
    """
    text = _DASHES.sub("-", text.lower().strip())
    for pattern, shift in _OPEN:
        if found := pattern.fullmatch(text):
            return Period(NO_START, int(found[1]) + shift)
    for pattern, shift in _ONWARD:
        if found := pattern.fullmatch(text):
            return Period(int(found[1]) + shift, NO_END)
    if found := re.fullmatch(rf"{_YEAR}-([0-9]{{2}})", text):
        first = int(found[1])
        if may_be_month and int(found[2]) <= 12:
            return Period(first, first)
        return Period(first, first + (int(found[2]) - first) % 100)
    years = [int(year) for year in _ANY_YEAR.findall(text)]
    if not years or years != sorted(years) or _UNBOUNDED.search(text):
        return None
    is_decade = re.search(rf"{years[-1]}['’]?s\b", text) is not None
    return Period(years[0], years[-1] + 9 * is_decade)


def mid_years(periods: Sequence[Period]) -> list[float]:
    """Return the middle of each period. One with an open end is taken to be as long as the longest other.

    >>> mid_years([Period(NO_START, 1969), Period(1970, 1989)])
    [1959.5, 1979.5]
    """
    closed = [one.n_years for one in periods if one.first != NO_START and one.last != NO_END]
    half = (max(closed, default=10) - 1) / 2
    middles = []
    for one in periods:
        if one.first == NO_START:
            middles.append(one.last - half)
        elif one.last == NO_END:
            middles.append(one.first + half)
        else:
            middles.append((one.first + one.last) / 2)
    return middles
