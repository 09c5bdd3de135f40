"""What the work files of all the inputs share: their species and years, and the account of their rows."""

import json
import logging
from collections.abc import Iterable
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from voltine.readers.ledger import Ledger
from voltine.store.atomic import write_bytes
from voltine.store.work.archive import Archive, write_archive

logger = logging.getLogger(__name__)


@dataclass(frozen=True, kw_only=True)
class SourceContents:
    """The species and years that cleaning found in the records, or in the counts."""

    species: list[str]
    years: list[int]


@dataclass(frozen=True, kw_only=True)
class Account:
    """How an input was read: what was guessed, what the user must be warned of, and how many rows had each fate."""

    guesses: list[str]
    losses: list[str]
    warnings: list[str]
    """Those besides the large `losses`."""
    summary: pd.DataFrame

    @classmethod
    def of(cls, ledger: Ledger) -> "Account":
        return cls(guesses=ledger.guesses, losses=ledger.losses(), warnings=ledger.doubts(), summary=ledger.summary())


def ledger_members(ledger: Ledger) -> list[tuple[str, Any]]:
    """Turn a ledger into the members of a work file, and log it on the way."""
    account = Account.of(ledger)
    for sentence in account.losses + account.warnings + account.guesses:
        logger.info(sentence)
    logger.info("Rows:\n%s", account.summary.to_string(index=False))
    return [("account", account), ("public account", Account.of(ledger.public())), ("dropped", ledger.dropped())]


def read_account(work_file: Path) -> Account:
    """Read the account of all of an input's rows."""
    return Archive(work_file)["account"]


def read_public_account(work_file: Path) -> Account:
    """Read what the atlas may say of an input, which leaves out the sensitive species."""
    return Archive(work_file)["public account"]


def read_dropped(work_file: Path) -> pd.DataFrame:
    """Read the list of the rows that were dropped, and why."""
    return Archive(work_file)["dropped"]


def write_source(work_file: Path, listing: Path, contents: SourceContents, members: Iterable[tuple[str, Any]]) -> None:
    """Write a source's work file, and beside it a listing of its species and years as JSON."""
    write_archive(work_file, [("species", contents.species), ("years", contents.years), *members])
    write_bytes(listing, json.dumps(asdict(contents)).encode())


def read_contents(work_file: Path) -> SourceContents:
    """Read the species and years of the records' or the counts' work file."""
    archive = Archive(work_file)
    return SourceContents(species=archive["species"], years=archive["years"])
