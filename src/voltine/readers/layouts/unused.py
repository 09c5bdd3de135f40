"""Columns that are not read, but whose names say that they could change the result."""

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


def likely_role(header_key: str) -> str | None:
    """
    >>> likely_role("sightingdate"), likely_role("dateentered")
    ('date', None)
    """
    if _ASIDE.fullmatch(header_key):
        return None
    return next((role for role, pattern in _MATTERS.items() if re.search(pattern, header_key)), None)
