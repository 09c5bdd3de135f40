"""When two spellings are one word of a filter column.

Case, spacing and the punctuation that parts words do not matter. Signs that carry meaning do: `+`, `?`, `<`, a minus,
the marks within a number, the `;` or `|` between the items of a list, and the brackets round a code of one letter.
"""

import functools
import re
import unicodedata

from voltine.scheme.names import tidy_name

_DASHES = str.maketrans(dict.fromkeys("‐‑‒–—−", "-"))
_QUOTES = "'\"`‘’“”"
_LETTER = r"[^\W\d_]"
_SEPARATOR = re.compile(
    rf"[_\\()\[\]{{}}{_QUOTES}]|[!;]+$"
    rf"|(?<={_LETTER})[.,:/]|[.,:/](?!\d)"
    rf"|(?<=[\w)\].]) *-+ *(?=[(\[]?{_LETTER})|(?<={_LETTER})-(?=\d)"
)
_HUMP = re.compile(r"(?<=[a-zà-ÿ])(?=[A-ZÀ-Þ][a-zà-ÿ])")
_GAP = re.compile(r"(?<!\d) | (?!\d)")
_GAP_IN_PATTERN = re.compile(rf" (?={_LETTER}|[()])")


@functools.lru_cache(maxsize=4096)
def word_key(text: str) -> str:
    """Return what the spellings of one word share.

    >>> word_key("NOT_DETECTED"), word_key("Not detected."), word_key("detected?"), word_key("1.0")
    ('notdetected', 'notdetected', 'detected?', '1.0')
    """
    return _GAP.sub("", _spaced(text))


def is_word(pattern: str, text: str) -> bool:
    """Return whether any spelling of a text matches a pattern, which is in lower case with spaces between its words.

    >>> is_word("not seen", "NotSeen"), is_word("unverified", "UN-VERIFIED"), is_word("seen", "seen?")
    (True, True, False)
    """
    return any(map(_compiled(pattern).fullmatch, _spellings(text)))


@functools.cache
def _compiled(pattern: str) -> re.Pattern[str]:
    return re.compile(_GAP_IN_PATTERN.sub(" ?", pattern))


@functools.lru_cache(maxsize=1024)
def _spellings(text: str) -> frozenset[str]:
    """Return a text as it is written, as separate words and as one word, all in lower case."""
    return frozenset({_folded(text), _spaced(text), _spaced(_HUMP.sub(" ", text)), word_key(text)})


def _folded(text: str) -> str:
    return tidy_name(unicodedata.normalize("NFKC", text).casefold().translate(_DASHES))


def _spaced(text: str) -> str:
    text = _folded(text)
    if sum(map(str.isalpha, text)) > 1:
        return tidy_name(_SEPARATOR.sub(" ", text))
    return text.strip(_QUOTES).removesuffix(".") or text
