"""What one written date may mean."""

import calendar
import datetime
import re
from dataclasses import dataclass

from voltine.readers.layouts.months import MONTHS
from voltine.readers.layouts.years import YEARS, full_year

_FILLER = re.compile(
    r"\b(?:mon|tues?|wed(?:nes)?|thu(?:rs?)?|fri|sat(?:ur)?|sun)(?:day)?\b|(?<=\d)(?:st|nd|rd|th)\b|\bof\b"
)
_RANGE = re.compile(
    r" to | - |–|\.\.|(?<=-\d\d)(?<!/\d{4}-\d\d)/(?=\d)|(?<=^\d{8})/(?=\d{8}$)"
    r"|(?<=[/. ]\d{4})-(?=\d\d?[/. ])|(?<=-\d\d)-(?=\d{4}-)"
)
_VAGUE = re.compile(r"spring|summer|autumn|winter|before|after|pre|post|c|s|w")
_EXCEL_EPOCH = datetime.date(1899, 12, 30)


@dataclass(frozen=True)
class Reading:
    """The date if days come first and if months do. `vague` marks a year, month or range."""

    day_first: datetime.date | None = None
    month_first: datetime.date | None = None
    vague: bool = False
    year_unclear: bool = False


def read_date(text: str) -> Reading:
    """Read a date that has no time of day.

    >>> read_date("3rd Apr 2010").day_first
    datetime.date(2010, 4, 3)
    >>> read_date("2010-04").vague
    True
    """
    text = _FILLER.sub(" ", text.lower()).strip(" ,'")
    ends = _RANGE.split(text)
    if len(ends) == 2:
        if re.fullmatch(r"\d{4}-\d\d-\d\d", ends[0]) and re.fullmatch(r"(\d\d-)?\d\d", ends[1]):
            ends[1] = ends[0][: -len(ends[1])] + ends[1]  # ISO 8601 leaves out what the end shares with the start
        first, last = (_single(end.strip()) for end in ends)
        if first == last:
            return first
        return Reading(vague=first != Reading() or last != Reading())
    return _single(text)


def _single(text: str) -> Reading:
    if re.fullmatch(r"[1-7][0-9]{4}", text):
        day = _EXCEL_EPOCH + datetime.timedelta(int(text))
        return Reading(day, day)
    if re.fullmatch(r"[0-9]{8}", text):
        return _certain(text[:4], text[4:6], text[6:])
    parts = re.findall(r"[0-9]{1,9}|[^\W\d_]+", text)
    shape = "".join("M" if part in MONTHS else _shape(part) for part in parts)
    numbers = [str(MONTHS.get(part, part)) for part in parts]
    if shape in ("Ynn", "YMn"):
        return _certain(*numbers)
    if shape in ("nMY", "nMn"):
        return _certain(*reversed(numbers))
    if shape in ("MnY", "Mnn"):
        return _certain(numbers[2], numbers[0], numbers[1])
    if shape in ("nnY", "nnn") and not text.startswith("-"):
        first, second, year = numbers
        unclear = shape == "nnn" and "-" in text
        vague = not int(first) or not int(second)
        return Reading(_date(year, second, first), _date(year, first, second), vague, unclear)
    dated = any(len(part) == 4 and part.isdecimal() and int(part) in YEARS for part in parts)
    return Reading(vague=(dated and "?" not in shape) or shape == "Mn")


def _shape(part: str) -> str:
    if part.isdecimal():
        return {1: "n", 2: "n", 4: "Y"}.get(len(part), "?")
    return "v" if _VAGUE.fullmatch(part) else "?"


def _certain(year: str, month: str, day: str) -> Reading:
    date = _date(year, month, day)
    return Reading(date, date, vague=int(day) == 0 and int(year) in YEARS)


def _date(year_text: str, month_text: str, day_text: str) -> datetime.date | None:
    year = full_year(year_text)
    month = int(month_text)
    day = int(day_text)
    if year in YEARS and 1 <= month <= 12 and 1 <= day <= calendar.monthrange(year, month)[1]:
        return datetime.date(year, month, day)
    return None
