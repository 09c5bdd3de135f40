"""When two spellings are one name."""

import functools
import re
import unicodedata
from collections import Counter
from collections.abc import Iterable

from voltine.errors import InputError
from voltine.scheme.authors import without_authors, without_surname

_INVISIBLE = dict.fromkeys(map(ord, "\u200b\u200e\u200f\u2060\ufeff\u00ad"))
_QUOTES = str.maketrans("‘’“”", "''\"\"")


def tidy_name(name: str) -> str:
    """The name with single spaces, composed accents and no invisible marks."""
    return " ".join(unicodedata.normalize("NFC", name.translate(_INVISIBLE)).split())


def plain_name(name: str) -> str:
    """Without its authorship, and with spaces for underscores.

    >>> [plain_name(name) for name in ("Pieris napi (Linnaeus, 1758)", "Pieris_napi L.", "Small White (spring)")]
    ['Pieris napi', 'Pieris napi', 'Small White (spring)']
    """
    return without_authors(tidy_name(name.replace("_", " ")))


@functools.lru_cache(maxsize=100_000)
def name_key(name: str) -> str:
    """What the spellings of one name share.

    >>> name_key(" Pieris  NAPI") == name_key("Pieris napi")
    True
    """
    key = tidy_name(unicodedata.normalize("NFKC", plain_name(name)).casefold().translate(_QUOTES).replace("×", " x "))
    return re.sub(r" (subsp|ssp)\.? ", " ", key)


def matching(patterns: Iterable[str], names: Iterable[str]) -> list[str]:
    """The names that any pattern matches, whatever their case and spacing. `*` stands for any text."""
    either = "|".join(re.escape(name_key(pattern)).replace(r"\*", ".*") for pattern in patterns)
    return [name for name in names if either and re.fullmatch(either, name_key(name))]


def species_names(spellings: list[str], uses: Iterable[int], synonyms: dict[str, list[str]]) -> list[str]:
    """The name shown for each spelling: its accepted name if it has one, or else its most used plain form."""
    totals: dict[str, int] = {}
    for spelling, used in zip(map(tidy_name, spellings), uses, strict=True):
        totals[spelling] = totals.get(spelling, 0) + used
    shown: dict[str, str] = {}
    for spelling in sorted(totals, key=lambda name: (name != plain_name(name), -totals[name], name.isupper(), name)):
        shown.setdefault(name_key(spelling), spelling)
    accepted: dict[str, str] = {}
    for name, others in synonyms.items():
        accepted |= dict.fromkeys(matching([other for other in others if "*" in other], shown), tidy_name(name))
    accepted |= _accepted_names(synonyms)
    shown |= accepted
    shown |= {key: shown[bare] for key, bare in surnamed(totals).items() if key not in accepted}
    return [shown[name_key(tidy_name(spelling))] for spelling in spellings]


def surnamed(spellings: Iterable[str]) -> dict[str, str]:
    """Return the keys of the names that are another of these with an author's surname, each with that other's key.

    Two different words after one name may tell two things apart, so neither is taken for its author.

    >>> surnamed(["Herba prima", "Herba prima Miller", "Great spotted Cuckoo"])
    {'herba prima miller': 'herba prima'}
    """
    keys = {spelling: name_key(spelling) for spelling in spellings}
    known = set(keys.values())
    bare = {key: name_key(short) for name, key in keys.items() if (short := without_surname(plain_name(name)))}
    n_surnames = Counter(bare.values())
    return {key: short for key, short in bare.items() if short in known and n_surnames[short] == 1}


def _accepted_names(synonyms: dict[str, list[str]]) -> dict[str, str]:
    accepted: dict[str, str] = {}
    for name, others in synonyms.items():
        for other in (name, *others):
            earlier = accepted.setdefault(name_key(other), tidy_name(name))
            if earlier != tidy_name(name):
                raise InputError(f"species.synonyms gives '{other}' to both '{earlier}' and '{name}'. Keep one.")
    return accepted
