"""Rows that are not detections of a wild species, or that the config leaves out."""

import numpy as np

from voltine.config.tables import ObservationSource
from voltine.errors import InputError
from voltine.inference.arrays import Array
from voltine.readers.files.cells import distinct
from voltine.readers.files.header import header_key
from voltine.readers.files.table import Table
from voltine.readers.layouts.spelling import is_word, word_key
from voltine.readers.values.meanings import describe_unknown, meaning_of, meanings, refuse_unknown

_DROPPED = {
    "absent": "absence",
    "rejected": "rejected by a verifier",
    "higher": "above species rank",
    "captive": "captive or cultivated",
    "flagged": "flagged by its provider",
}
OTHER_STAGE = "other life stage"
_PART_OF_STAGE = r".*males?|(?!(sub|pre|non|not)\b)\w+\s.+"


def drop_by_words(table: Table, role: str, *, keep_absences: bool = False) -> Array:
    """Drop the rows that a filter column's words exclude, and return whether each row is an absence."""
    meant = meanings(table, role)
    for meaning in meant.categories:
        if meaning in _DROPPED and not (keep_absences and meaning == "absent"):
            table.tally.drop(np.asarray(meant == meaning), _DROPPED[meaning])
    # A column that is just called Status is as likely to be about breeding or migration.
    if role == "verification" and header_key(table.title(role)) == "status" and role not in table.source.columns:
        if (unknown := meant.isna() & table.tally.kept).any():
            table.warn(f"{describe_unknown(table, role, unknown)} Until then those rows are kept.")
    else:
        refuse_unknown(table, role, meant)
    return np.asarray(meant == "absent")


def in_wanted_stage(table: Table, source: ObservationSource) -> Array:
    """Whether each row's stage is one of `life_stages`, as it is written or in what it means."""
    assert source.life_stages is not None
    require_column(table, "life_stage", "life_stages")
    meant = meanings(table, "life_stage")
    codes, texts = distinct(table.column("life_stage"))
    keys = set(map(word_key, source.life_stages))
    # "Adult male" asks for just that, but "adults" and "imago" for the whole stage.
    whole_stages = [word for word in source.life_stages if not is_word(_PART_OF_STAGE, word)]
    stages = [meaning_of("life_stage", word) for word in whole_stages]
    wanted = np.array([word_key(text) in keys for text in texts])[codes] | meant.isin([one for one in stages if one])
    if (unknown := meant.isna() & ~wanted & table.tally.kept).any():
        table.warn(f"{describe_unknown(table, 'life_stage', unknown)} Until then they count as another stage.")
    return wanted


def require_column(table: Table, role: str, setting: str) -> None:
    """Stop if a setting filters by a role that some file lacks."""
    for header in table.headers:
        if role not in header.roles and role not in table.source.constants:
            raise InputError(
                f"{header.where}: `{setting}` is set, but no column gives the {role}. "
                f"Name one with `columns: {{{role}: NAME}}`, or remove the setting."
            )
