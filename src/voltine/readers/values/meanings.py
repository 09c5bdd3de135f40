"""What each cell of a filter column means, by the config's words, then its provider's, then the general ones."""

import numpy as np
import pandas as pd

from voltine.errors import InputError
from voltine.inference.arrays import Array
from voltine.readers.files.cells import distinct
from voltine.readers.files.table import Table
from voltine.readers.layouts.spelling import is_word, word_key
from voltine.readers.layouts.words import WORDS, Words
from voltine.scheme.names import tidy_name

UNKNOWN_WORD = "unknown word"
RARE = 0.01
"""Rows whose words are not known are left out, with a warning, up to this share. More of them stop the run."""


def meaning_of(role: str, text: str, own: dict[str, str] | None = None, provider: Words | None = None) -> str | None:
    """Return what a word means, or None if it is not known or could be either of two of the config's `own` words.

    >>> meaning_of("life_stage", "Adult male"), meaning_of("presence", "notDetected"), meaning_of("presence", "maybe")
    ('adult', 'absent', None)
    """
    if own and (meant := _own_meanings(text, own)):
        return meant.pop() if len(meant) == 1 else None
    patterns = [*(provider or {}).get(role, {}).items(), *WORDS[role].items()]
    return next((meaning for meaning, pattern in patterns if is_word(pattern, text)), None)


def _own_meanings(text: str, own: dict[str, str]) -> set[str]:
    """Return the meanings of the config's words that are spelt most like a text."""
    for key in (tidy_name, str.casefold, word_key):
        spelling = key(text)
        if meant := {meaning for word, meaning in own.items() if key(word) == spelling}:
            return meant
    return set()


def own_meaning(table: Table, role: str, text: str) -> str | None:
    """Return the one meaning that the config's `words` give a text, if they do."""
    meant = _own_meanings(text, own) if (own := table.source.words.get(role)) else set()
    return meant.pop() if len(meant) == 1 else None


def has_word(table: Table, role: str, pattern: str) -> Array:
    """Return whether each of a role's cells is a word of the pattern, whatever its case or punctuation."""
    codes, texts = distinct(table.column(role))
    return np.array([is_word(pattern, text) for text in texts.tolist()], bool)[codes]


def meanings(table: Table, role: str) -> pd.Categorical:
    """Return each row's meaning, which is missing where the word is not known."""
    own = table.source.words.get(role, {})
    known = list(WORDS[role])
    codes, texts = distinct(table.column(role))
    found = np.full(len(table), -1, np.int8)
    providers = [header.provider for header in table.headers]
    for provider in {id(one): one for one in providers}.values():
        meant = [meaning_of(role, text, own, provider.words if provider else None) for text in texts.tolist()]
        rows = np.array([one is provider for one in providers])[table.tally.file]
        np.copyto(found, pd.Index(known).get_indexer(meant).astype(np.int8)[codes], where=rows)
    return pd.Categorical.from_codes(found, known)


def describe_unknown(table: Table, role: str, unknown: Array) -> str:
    """Which words these rows (a mask) have, and how to say what they mean."""
    words = table.column(role).filter(unknown).to_pandas().value_counts().index[:6].str[:40]
    return (
        f"{table.where(int(unknown.argmax()), table.title(role))}: {unknown.sum():,} rows have words that are not "
        f"known ({', '.join(map(repr, words))}). Say what each means with `words: "
        f"{{{role}: {{'{words[0]}': MEANING}}}}`"
        f", as one of {', '.join(WORDS[role])}, or leave the column unread with `columns: {{{role}: null}}`."
    )


def refuse_unknown(table: Table, role: str, meant: pd.Categorical) -> None:
    """Stop at words that are not known, unless they are too few to matter."""
    unknown = meant.isna() & table.tally.kept
    if unknown.sum() > RARE * len(table):
        raise InputError(describe_unknown(table, role, unknown))
    if unknown.any():
        table.warn(f"{describe_unknown(table, role, unknown)} Until then those rows are left out.")
        table.tally.drop(unknown, UNKNOWN_WORD)
