"""The times of day that are written beside dates. They are cut off, so that each date stays as written."""

import re

_MERIDIEM = r" ?[ap]\.?m(?![a-y])\.?"
_EXACT = rf"[0-9]{{1,2}}[:h][0-9]{{2}}(?::[0-9]{{2}}(?:[.,][0-9]+)?)?(?:{_MERIDIEM}| ?(?:h|hrs|uhr)\b)?"
_HOUR = rf"[0-9]{{1,2}}(?:(?:\.[0-9]{{2}})?(?:{_MERIDIEM}| ?uhr\b)|h\b)"
_DOTTED = r"[0-2]?[0-9]\.[0-5][0-9](?![.0-9])"
_BARE = r"[0-2]?[0-9]"
_COMPACT = r"(?:[0-9]{2}){1,3}(?=Z|\b)"

_NO_OFFSET = r"[-.:][0-9]|/[0-9]{1,2}/| [a-z]+ [0-9]| ?(?:[ap]\.?m|h|uhr)"
"""What shows that the digits after a hyphen end a span, or start another date, and are not a western zone."""
_OFFSET = rf" ?(?:\+[0-9]{{2}}(?::?[0-9]{{2}})?|-(?:0[0-9]|1[0-2])(?::?[0-9]{{2}})?(?!{_NO_OFFSET}))\b"
_ZONE = rf"(?: ?(?:Z|UTC|GMT|BST|[CE]ES?T))?(?:{_OFFSET})?"

_LEAD = r"(?:,? +(?:(?:at|from|klo|kl\.?|@) ?)?[\[(]?|[\[(])"
_START = (
    rf"(?:T|{_LEAD}){_EXACT}"
    rf"|(?<=[0-9]){_LEAD}(?:{_HOUR}|{_DOTTED}|{_BARE}(?= ?[-–] ?{_HOUR}))"
    rf"|(?-i:T)(?P<compact>{_COMPACT})"
)
_UNTIL = r"[\])]? ?(?:[-–—/]|to|until|bis|tot) ?[\[(T]?"
_END = rf"{_EXACT}|{_HOUR}|{_DOTTED}|(?(compact){_COMPACT}(?!-)|(?<=-){_BARE}$)"
_TIME = re.compile(rf"(?:{_START}){_ZONE}(?:{_UNTIL}(?:{_END}){_ZONE})?[\])]?", re.IGNORECASE)

STAMP = r"^([0-9]{4}-[0-9]{2}-[0-9]{2})[T ][0-9]{2}:[0-9]{2}(?::[0-9.]+)?(?:Z| UTC| ?[+-][01][0-9]:?[0-9]{2})?$"
"""The usual date and time, with the date as its group. Arrow can match it in a whole column at once."""


def without_times(text: str) -> str:
    """Return a date or a range of dates without its times of day, their zones and their spans.

    >>> without_times("2021-06-06 [9:10-11:40]"), without_times("2021-06-08T22:00+02:00/2021-06-09T06:00+02:00")
    ('2021-06-06', '2021-06-08/2021-06-09')
    """
    return _TIME.sub("", text)
