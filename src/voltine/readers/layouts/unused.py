"""What the names of columns say of those that are not read, and of those that are only guessed."""

import re

from voltine.readers.layouts.roles import CLERICAL

_MATTERS = {
    "date": "date|datum|dato$|fecha",
    "precision": "precision|resolution|accuracy|uncertainty|obscur|blurred",
    "life_stage": "stage|stadium",
    "verification": "verif|validat",
    "presence": "absen[ct]|presen[ct]",
}
_ASIDE = re.compile(f".*({CLERICAL}|by$|verifier|validator|remark|comment|verbatim|elevation|depth|geodetic|time).*")
_OF_THE_FIELD = re.compile(
    r"[a-z]?date[a-z0-9]?|datum|dato|fecha|date(interpreted|time|utc|local|iso|text|[dmy]{3,8})|(full|local|iso)date"
    r"|.*(obs|sight|seen|found|record|collect|gather|captur|catch|caught|trap|visit|bezoek|survey|sampl|event|count"
    r"|census|walk|transect|field|occurrence|start|begin|from).*"
)


def names_day_in_field(header_key: str) -> bool:
    """Return whether the name of a column of dates is plain, or says that they are those of the fieldwork.

    >>> names_day_in_field("capturedate"), names_day_in_field("batchdate")
    (True, False)
    """
    return _OF_THE_FIELD.fullmatch(header_key) is not None


def likely_role(header_key: str) -> str | None:
    """
    >>> likely_role("sightingdate"), likely_role("dateentered")
    ('date', None)
    """
    if _ASIDE.fullmatch(header_key):
        return None
    return next((role for role, pattern in _MATTERS.items() if re.search(pattern, header_key)), None)
