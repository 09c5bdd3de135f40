"""Write what cleaning made of a source, with the account of its rows."""

import json
import logging
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from voltine.readers.ledger import Ledger
from voltine.store.atomic import write_bytes
from voltine.store.folder import ResultFolder
from voltine.store.work.archive import Archive, species_results, write_archive

logger = logging.getLogger(__name__)


@dataclass(frozen=True, kw_only=True)
class PublicAccount:
    """What the atlas may say of how an input was read."""

    guesses: list[str]
    warnings: list[str]
    summary: pd.DataFrame


def ledger_members(ledger: Ledger) -> list[tuple[str, Any]]:
    """The ledger as members of a work file. It is logged on the way."""
    summary, warnings = ledger.summary(), ledger.all_warnings()
    for guess in warnings + ledger.guesses:
        logger.info(guess)
    logger.info("Rows:\n%s", summary.to_string(index=False))
    public = ledger.public()
    return [
        ("warnings", warnings),
        ("summary", summary),
        ("dropped", ledger.dropped()),
        ("public", PublicAccount(guesses=public.guesses, warnings=public.all_warnings(), summary=public.summary())),
    ]


def write_source(
    folder: ResultFolder, source: str, members: Iterable[tuple[str, Any]], *, species: list[str], years: list[int]
) -> None:
    """Write a source's work file, and the list of its species and years."""
    write_archive(folder.archive(source), [("species", species), ("years", years), *members])
    write_bytes(folder.contents(source), json.dumps({"species": species, "years": years}).encode())


def run_warnings(ledgers: Iterable[Path], work_files: Mapping[str, list[Path]]) -> list[str]:
    """Those of the inputs, and then those of the species."""
    found = [warning for path in ledgers for warning in Archive(path)["warnings"]]
    species = species_results(path for paths in work_files.values() for path in paths)
    return found + [warning for results in species for warning in results.get("warnings") or ()]
