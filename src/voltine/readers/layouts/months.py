"""How a month is written, in a cell or as the name of a column."""

import datetime
import re
import unicodedata
from dataclasses import dataclass

_MONTH_NAMES = "january february march april may june july august september october november december"
MONTHS = {name[:size]: month for month, name in enumerate(_MONTH_NAMES.split(), 1) for size in (3, 4, 9)}

_FOREIGN_NAMES = {
    "Scandinavian": "januari februari marts april maj juni juli augusti september oktober november desember",
    "Dutch": "januari februari maart april mei juni juli augustus september oktober november december",
    "French": "janvier fevrier mars avril mai juin juillet aout septembre octobre novembre decembre",
    "German": "januar februar marz april mai juni juli august september oktober november dezember",
    "Spanish": "enero febrero marzo abril mayo junio julio agosto septiembre octubre noviembre diciembre",
}
_FOREIGN_MONTHS = {
    name[:size]: month
    for names in _FOREIGN_NAMES.values()
    for month, name in enumerate(names.split(), 1)
    for size in (3, 4, len(name))
    if name[:size] != "jui"  # June or July
}
_ANY_MONTHS = _FOREIGN_MONTHS | {"mrt": 3, "maerz": 3, "mrz": 3} | MONTHS

_YEAR = r"(?P<year>(?:1[6-9]|2[01])[0-9]{2})"
_WITH_YEAR = (
    re.compile(rf"x?{_YEAR}(?:[-/_ m]|-m)(?P<month>[0-9]{{1,2}})"),
    re.compile(rf"x?{_YEAR}\.?(?P<month>[0-9]{{2}})"),
    re.compile(rf"x?{_YEAR}[-/_. ]*(?P<month>[a-z]+)\.?"),
    re.compile(rf"(?P<month>[0-9]{{1,2}})[-/_. ]{_YEAR}"),
    re.compile(rf"(?P<month>[a-z]+)[-/_., ]*{_YEAR}"),
)
_WITH_SHORT_YEAR = re.compile(r"(?P<month>[a-z]+)[-/ '](?P<year>[0-9]{2})")
_ALONE = re.compile(r"(?:month[ ._]*)?(?P<month>[0-9]{1,2}|[a-z]+)(?:\.|[.,]0+)?")


@dataclass(frozen=True)
class Month:
    """A month from 1 to 12, with its year if that was written too."""

    number: int
    year: int | None = None


def read_month(text: str, *, short_years: bool = False) -> Month | None:
    """Read a month, or return None. `May-19` could be a day, so it is May 2019 only with `short_years`.

    >>> read_month("2019-05"), read_month("Sept."), read_month("2019-05-21")
    (Month(number=5, year=2019), Month(number=9, year=None), None)
    """
    letters = unicodedata.normalize("NFKD", text.lower())
    text = "".join(letter for letter in letters if not unicodedata.combining(letter)).strip(" '")
    for pattern in (_ALONE, *_WITH_YEAR, *([_WITH_SHORT_YEAR] if short_years else [])):
        if found := pattern.fullmatch(text):
            number = int(found["month"]) if found["month"].isdecimal() else _ANY_MONTHS.get(found["month"], 0)
            return Month(number, _full_year(found.groupdict().get("year"))) if 1 <= number <= 12 else None
    return None


def _full_year(text: str | None) -> int | None:
    """Return the year, which for two digits is the latest that is not in the future."""
    if text is None:
        return None
    if len(text) == 4:
        return int(text)
    year = 2000 + int(text)
    return year if year <= datetime.date.today().year else year - 100
