"""When two spellings are one name."""

import unicodedata
from collections.abc import Iterable

from voltine.errors import InputError

_INVISIBLE = dict.fromkeys(map(ord, "\u200b\u200e\u200f\u2060\ufeff\u00ad"))
_QUOTES = str.maketrans("‘’“”", "''\"\"")


def tidy_name(name: str) -> str:
    """The name with single spaces, composed accents and no invisible marks."""
    return " ".join(unicodedata.normalize("NFC", name.translate(_INVISIBLE)).split())


def name_key(name: str) -> str:
    """What the spellings of one name share.

    >>> name_key(" Pieris  NAPI") == name_key("Pieris napi")
    True
    """
    return tidy_name(unicodedata.normalize("NFKC", name).casefold().translate(_QUOTES))


def species_names(spellings: list[str], uses: Iterable[int], synonyms: dict[str, list[str]]) -> list[str]:
    """The name shown for each spelling: its accepted name if it has one, or else its most used form."""
    totals: dict[str, int] = {}
    for spelling, used in zip(map(tidy_name, spellings), uses, strict=True):
        totals[spelling] = totals.get(spelling, 0) + used
    shown: dict[str, str] = {}
    for spelling in sorted(totals, key=lambda name: (-totals[name], name.isupper(), name)):
        shown.setdefault(name_key(spelling), spelling)
    shown |= _accepted_names(synonyms)
    return [shown[name_key(tidy_name(spelling))] for spelling in spellings]


def _accepted_names(synonyms: dict[str, list[str]]) -> dict[str, str]:
    accepted: dict[str, str] = {}
    for name, others in synonyms.items():
        for other in (name, *others):
            earlier = accepted.setdefault(name_key(other), tidy_name(name))
            if earlier != tidy_name(name):
                raise InputError(f"species.synonyms gives '{other}' to both '{earlier}' and '{name}'. Keep one.")
    return accepted
