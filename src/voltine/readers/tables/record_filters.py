"""Records that are not detections of a species, or that the config leaves out."""

import numpy as np

from voltine.config.tables import Records
from voltine.errors import InputError
from voltine.readers.files.cells import distinct
from voltine.readers.files.table import Table
from voltine.scheme.names import name_key

NO = r"0([.,]0+)?|false|f|no|n"
_YES = r"1([.,]0+)?|true|t|yes|y"
_ABSENT = r"absent|absence|not (present|detected|found|seen)"
_REJECTED = r"r|.*\b(rejected|not accepted|incorrect|invalid|unable to verify)\b.*"
_ACCEPTED = r"v|(accepted|verified|confirmed|correct|considered correct|valid|validated|approved|research)\b.*"
_ABOVE_SPECIES = r".*(genus|generic|family|tribe|order|class|phylum|division|kingdom|domain|section|series).*"


def drop_non_detections(table: Table, source: Records) -> None:
    """Drop absences, rejected records, higher taxa, and what `unconfirmed` and `life_stages` exclude."""
    tests = [
        ("presence", f"{_ABSENT}|{NO}", "absence"),
        ("absence", f"{_ABSENT}|{_YES}", "absence"),
        ("count", rf"{_ABSENT}|0+([.,]0+)?(e[+-]?0+)?", "absence"),
        ("verification", _ABSENT, "absence"),
        ("verification", _REJECTED, "rejected by a verifier"),
        ("rank", _ABOVE_SPECIES, "above species rank"),
    ]
    for role, pattern, reason in tests:
        if role in table:
            table.tally.drop(table.matches(role, pattern), reason)
    if source.unconfirmed == "drop":
        _require(table, "verification", "unconfirmed")
        table.tally.drop(~table.matches("verification", _ACCEPTED), "unconfirmed")
    if source.life_stages is not None:
        _require(table, "life_stage", "life_stages")
        codes, texts = distinct(table.column("life_stage"))
        wanted = set(map(name_key, source.life_stages))
        table.tally.drop(np.array([name_key(text) not in wanted for text in texts])[codes], "other life stage")


def _require(table: Table, role: str, setting: str) -> None:
    for header in table.headers:
        if role not in header.roles and role not in table.source.constants:
            raise InputError(
                f"{header.where}: `{setting}` is set, but no column gives the {role}. "
                f"Name one with `columns: {{{role}: NAME}}`, or remove the setting."
            )
