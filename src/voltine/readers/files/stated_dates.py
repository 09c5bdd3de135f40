"""The dates of a Darwin Core archive, in the order of day, month and year that its `meta.xml` gives."""

import re
from dataclasses import dataclass
from typing import Self

import pyarrow as pa

from voltine.readers.files.cells import Text, distinct, stacked
from voltine.readers.layouts.years import YEARS, full_year

_FORMAT = re.compile(r"(D{1,2}|M{1,2}|Y{4}|YY)([-/. ]?)(D{1,2}|M{1,2})[-/. ]?(D{1,2}|M{1,2}|Y{4}|YY)(?![DMY])")
_START = r"(?:^|(?<=[/–])|(?<= - )|(?<= to )|(?<=[0-9]{4}-))"
"""Where a date may begin: at the start of a cell, or after the mark of a range."""


@dataclass(frozen=True)
class StatedFormat:
    """A `dateFormat`, as a pattern with the groups D, M and Y."""

    pattern: re.Pattern[str]

    @classmethod
    def of(cls, date_format: str) -> Self | None:
        """Return None for a format that settles nothing, such as ISO's or one with the names of months."""
        found = _FORMAT.match(date_format.strip().upper())
        if found is None:
            return None
        first, mark, second, third = found.groups()
        order = first[0] + second[0] + third[0]
        if sorted(order) != list("DMY") or (order == "YMD" and len(first) == 4):
            return None
        if mark:
            year = "{4}" if len(first) == 4 else "{4}|[0-9]{2}"
            digits = {"D": "{1,2}", "M": "{1,2}", "Y": year}
        else:
            digits = {part[0]: f"{{{max(len(part), 2)}}}" for part in (first, second, third)}
            if order[0] != "Y" and len(third) == 4:
                digits[order[0]] = "{1,2}"  # a spreadsheet drops the leading zero
        one, two, three = (f"(?P<{part}>[0-9]{digits[part]})" for part in order)
        between = "[-/. ]" if mark else ""
        return cls(re.compile(f"{_START}{one}(?P<mark>{between}){two}(?P=mark){three}(?![0-9])"))

    def is_contradicted(self, columns: list[Text]) -> bool:
        """Return whether some date can only be read with its day and month the other way round."""
        _, texts = distinct(stacked(columns))
        dates = (found for text in texts.tolist() for found in self.pattern.finditer(text))
        return any(not _iso(one["Y"], one["M"], one["D"]) and _iso(one["Y"], one["D"], one["M"]) for one in dates)

    def as_iso(self, column: Text) -> Text:
        """Rewrite the dates that are in this format as ISO dates, and leave all else as it is."""
        codes, texts = distinct(column)
        rewritten = [self.pattern.sub(_rewritten, text) for text in texts.tolist()]
        return pa.chunked_array([pa.array(rewritten, pa.string()).take(codes)])


def _rewritten(found: re.Match[str]) -> str:
    return _iso(found["Y"], found["M"], found["D"]) or found[0]


def _iso(year_text: str, month: str, day: str) -> str | None:
    """Return a date in ISO's form, or None if there is no such date. Day 0 stands for an unknown one."""
    year = full_year(year_text)
    if year in YEARS and int(month) <= 12 and int(day) <= 31:
        return f"{year}-{month:0>2}-{day:0>2}"
    return None
