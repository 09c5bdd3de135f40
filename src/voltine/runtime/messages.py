"""What a run tells its user when it starts and when it ends."""

import csv
import json
import os
from collections import Counter
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from voltine.analyses.registry import ANALYSES
from voltine.analyses.selection import Selection
from voltine.config import Config
from voltine.runtime.watcher import duration
from voltine.store.folder import ResultFolder

_SHOWN_WARNINGS = 12


def greeting(config: Config, given: Mapping[str, Any]) -> list[str]:
    """Name the models that the run uses where the config leaves them open. `given` is the config as it was written."""
    lines = []
    for name, analysis in Selection(config).analyses.items():
        lines += analysis.greeting(analysis.settings_in(config), given.get(name) or {})
    if config.species.sensitive:
        report = ResultFolder(config.results).report
        lines.append(f"Sensitive species make no visits for the others. Publish {report}{os.sep} and nothing else.")
        if config.has_atlas and not config.has_study_area:
            lines.append("With no `regions` or `land_cover` the grid follows the data, so every map is at 10 km.")
    return lines


def summary(config: Config, folder: ResultFolder, seconds: float) -> list[str]:
    """Say what was fitted, give the warnings, and say where to look."""
    lines = [f"Finished in {duration(seconds)}."]
    if any(folder.tallies.glob("*-provenance.json")):  # else the record is an earlier run's
        analyses = Selection(config).analyses.values()
        lines += [_verdicts(one.title, folder.table(one.verdicts)) for one in analyses if one.verdicts]
        lines += _of_record(json.loads(folder.provenance.read_text(encoding="utf-8")), folder)
    results = "SIMULATED results" if config.simulate else "results"
    lines.append(f"The {results} are in {folder.root}{os.sep}")
    if config.has_atlas:
        lines.append(f"Open {folder.report / 'index.html'} to see the atlas.")
    return lines


def _of_record(record: dict[str, Any], folder: ResultFolder) -> list[str]:
    """Pick out what matters from `provenance.json`."""
    lines = []
    for name, species in record["species"].items():
        lines.append(_species_with_index(name, species["with_index"], species["analysed"], folder))
    for name, caveats in record["caveats"].items():
        lines.append(_species_with_caveats(name, caveats, folder))
    lines.append(f"{record['fits']['reused']} fits reused, {record['fits']['computed']} computed.")
    removed = [path for path in record["removed"] if not path.endswith((".zip", ".json", ".log"))]
    if removed:
        lines.append(f"Removed, as the config no longer asks for them: {', '.join(removed)}")
    warnings = record["warnings"]
    lines += [f"Warning: {warning}" for warning in warnings[:_SHOWN_WARNINGS]]
    if len(warnings) > _SHOWN_WARNINGS:
        lines.append(f"{len(warnings) - _SHOWN_WARNINGS} more warnings are in {folder.provenance}.")
    return lines


def _verdicts(title: str, table: Path) -> str:
    with table.open(encoding="utf-8", newline="") as file:
        counts = Counter(row["verdict"] for row in csv.DictReader(file))
    return f"{title}: {', '.join(f'{n:,} {verdict}' for verdict, n in counts.most_common())}, in {table}."


def _species_with_caveats(name: str, counts: dict[str, Any], folder: ResultFolder) -> str:
    line = f"Caveats: {counts['flagged']:,} of {counts['checked']:,} trends in {ANALYSES[name].title} are flagged"
    if not counts["flagged"]:
        return f"{line}."
    by_check = ", ".join(f"{check} {n_species:,}" for check, n_species in counts["by_check"].items())
    return f"{line} ({by_check}). {folder.table('checks')} says what was seen and what to do."


def _species_with_index(name: str, n_with_index: int, n_analysed: int, folder: ResultFolder) -> str:
    analysis = ANALYSES[name]
    assert analysis.index
    title = analysis.title[0].upper() + analysis.title[1:]
    line = f"{title}: {n_with_index:,} of {n_analysed:,} species have an index."
    if n_with_index < n_analysed and _has_rows(folder.table(analysis.index.table)):
        with_reasons = analysis.fits if analysis.source == "indices" else analysis.index.table
        line += f" {folder.table(with_reasons)} says why the rest have none."
    return line


def _has_rows(table: Path) -> bool:
    with table.open("rb") as file:
        file.readline()
        return bool(file.readline())
