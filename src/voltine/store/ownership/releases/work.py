"""A release's work files and logs."""

import re
from collections.abc import Iterable, Iterator
from pathlib import Path

from voltine.store.folder import slug
from voltine.store.ownership import seals
from voltine.store.ownership.paths import children, is_plain_file
from voltine.store.ownership.releases.earlier_run import (
    WORK_FOLDERS,
    EarlierRun,
    Sealed,
    as_it_is,
    is_work_file,
    json_object,
    opening,
    unpacked,
)

_ARCHIVES = (
    *("study_area", "records", "counts", "covariates", "nmixture"),
    *("occupancy_maps", "abundance_maps", "occupancy_cube", "abundance_cube"),
)
_OTHER_WORK_FILES = {1: ("validated",), 2: ("batches.json", "capacity.json", "written.txt")}
_RULES = (
    *("simulate", "study_area", "records", "counts", "covariates", "validate", "nmixture"),
    *("occupancy_tables", "abundance_tables", "dynamic_tables", "bayesian_tables", "occupancy_cube", "abundance_cube"),
    *("accounts", "adequacy", "trends", "red_list", "changes", "atlas", "provenance"),
)
_KEY = re.compile("[0-9a-f]{32}")
_LOG_OPENING = re.compile(rb"\d{4}-\d\d-\d\d \d\d:\d\d:\d\d ")
_LOG_ENDING = re.compile(rb" Took [\d.]+ s, and [\d.]+ s of CPU\.\n|\nVoltine stopped: | The job failed\.\n")
_FIRST_OUTPUTS = (
    *("SIMULATED", "study_area", "records", "counts", "covariates", "validated", "batches", "nmixture"),
    *("occupancy_index", "abundance_index", "dynamic_index", "bayesian_index", "occupancy", "abundance"),
    *("cleaning", "adequacy", "trends", "red_list", "changes", "index", "provenance"),
)
"""A job's tally is named after its rule and its first output."""

_TALLY_KEYS = {"rule", "computed", "modelling", "cpu", "wall"}


def files(run: EarlierRun) -> Iterator[Sealed]:
    paths = [*_logs(run), *_progress(run)]
    for version, name in WORK_FOLDERS.items():
        paths += _work_files(run, run.root / name, version)
    yield from (as_it_is(path) for path in paths if is_plain_file(path))
    yield from ((path, seals.ANY_FILE) for path in _maps(run) if is_plain_file(path))


def _logs(run: EarlierRun) -> Iterator[Path]:
    """The log of a killed job is empty or lacks its ending. That will do only where the job is known to be planned."""
    of_batches = {f"logs/{batch.step}/{batch.name}.log" for batch in run.batches}
    for name in of_batches | {f"logs/{rule}.log" for rule in _RULES}:
        text = opening(run.root / name)
        was_planned = name in of_batches or name in run.listed or not run.finished_format
        if not text or (_LOG_OPENING.match(text) and (was_planned or _LOG_ENDING.search(text))):
            yield run.root / name


def of_batches(paths: Iterable[Path]) -> Iterator[Sealed]:
    """Those of these logs and stamps that a release wrote. Without its work files, nothing else names them."""
    for path in filter(is_plain_file, paths):
        start = opening(path, 100)
        if not start or (path.suffix == ".log" and _LOG_OPENING.match(start)):
            yield as_it_is(path)


def _progress(run: EarlierRun) -> Iterator[Path]:
    folder = run.root / WORK_FOLDERS[2] / "tallies" / "progress"
    yield from (folder / f"{batch.step}.{batch.name}" for batch in run.batches)


def _work_files(run: EarlierRun, work: Path, version: int) -> Iterator[Path]:
    names = [*_ARCHIVES, *(f"{batch.step}/{batch.name}" for batch in run.batches)]
    archives = [work / f"{name}.zip" for name in names if is_work_file(work / f"{name}.zip", version)]
    yield from archives
    for path in (work / "records.json", work / "counts.json"):
        if json_object(path).keys() == {"species", "years"}:
            yield path
    if archives or (version == 2 and run.listed):
        yield from (work / name for name in _OTHER_WORK_FILES[version])
    outputs = {*_FIRST_OUTPUTS, *(batch.name for batch in run.batches)}
    for path in children(work / "tallies"):
        tally = json_object(path)
        if tally.keys() == _TALLY_KEYS and path.name in {f"{tally['rule']}-{output}.json" for output in outputs}:
            yield path


def _maps(run: EarlierRun) -> Iterator[Path]:
    """Each set of maps is named by a hash, and has a file that lists its chunks."""
    folder = run.root / WORK_FOLDERS[2] / "maps"
    of_species = [folder / measure / name for measure in ("occupancy", "abundance") for name in run.species_slugs]
    of_species.append(folder / "richness" / slug("all species"))
    for maps in (path for species in of_species for path in children(species) if _KEY.fullmatch(path.name)):
        contents = unpacked(opening(maps / "contents"))
        if isinstance(contents, dict) and contents.keys() == {"note", "chunks"}:
            yield maps / "contents"
            yield from (maps / str(number) for number in range(len(contents["chunks"])))
