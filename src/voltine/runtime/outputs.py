"""What a config asks to have written, and the removal of what earlier configs asked for."""

import contextlib
import json
import re
from pathlib import Path

from voltine.config import MEASURES, SOURCE_OF, Config, parse
from voltine.errors import InputError
from voltine.runtime.batches import STEPS, Batches
from voltine.store import FORMAT_VERSION
from voltine.store.atlas_files import STAMPS, remove_atlas
from voltine.store.atomic import remove, write_bytes
from voltine.store.folder import ASSESSMENTS, SLUG, TABLES_OF, ResultFolder, slug


def products(config: Config, folder: ResultFolder) -> dict[Path, bool]:
    """Every table and cube that the atlas and the provenance may wait for, and whether this config has it."""
    wanted = {
        **{path: name in config.models for name in TABLES_OF for path in folder.tables_of(name)},
        **{folder.cube(name): name in config.measures for name in MEASURES},
        **{folder.archive(f"{name}_cube"): name in config.measures for name in MEASURES},
        folder.cube("covariates"): config.has_grid,
        folder.table("weather_fits"): config.weather,
        folder.table("abundance_maps"): config.abundance,
        folder.table("cleaning"): config.ledgers,
        folder.table("dropped"): config.ledgers,
        **{folder.table(name): config.measures for names in ASSESSMENTS.values() for name in names},
    }
    return {path: bool(needed) for path, needed in wanted.items()}


def _outputs(config: Config, folder: ResultFolder) -> dict[Path, bool]:
    """The same for all that can leave with a section of the config."""
    work = {name: name in config.ledgers for name in ("records", "counts", "nmixture")}
    work |= {"study_area": config.has_study_area, "covariates": config.has_grid}
    rules = work | {f"{name}_tables": name in config.analyses for name in SOURCE_OF}
    rules |= {f"{name}_cube": name in config.measures for name in MEASURES}
    return {
        **products(config, folder),
        folder.table("changes"): bool(config.analyses),
        folder.report: config.has_atlas,
        **{folder.archive(name): wanted for name, wanted in work.items()},
        **{folder.contents(name): name in config.sources for name in ("records", "counts")},
        **{folder.logs / f"{name}.log": wanted for name, wanted in rules.items()},
    }


def _names(config: Config, folder: ResultFolder) -> set[str]:
    return {path.relative_to(folder.root).as_posix() for path, wanted in _outputs(config, folder).items() if wanted}


def _listed(folder: ResultFolder) -> set[str]:
    return set(folder.written.read_text().split()) if folder.written.exists() else set()


def note_outputs(config: Config, folder: ResultFolder) -> None:
    """Before a run: add its outputs to the list of Voltine's own, and drop the work files of an earlier format."""
    names = _names(config, folder) | _listed(folder)
    with contextlib.suppress(OSError, ValueError, KeyError, InputError):
        last_run = json.loads(folder.provenance.read_text(encoding="utf-8"))
        if last_run["format_version"] < FORMAT_VERSION:
            for path in set(folder.work.parent.glob("*")) - {folder.work}:
                remove(path)
        names |= _names(parse(last_run["config"]), folder)
    write_bytes(folder.written, "\n".join(sorted(names)).encode())


def remove_outdated(config: Config, folder: ResultFolder, batches: Batches) -> list[str]:
    """After a run: remove what Voltine wrote and the config no longer has, and say what that was."""
    wanted, outdated = _names(config, folder), _listed(folder) - _names(config, folder)
    paths = [path for path in _outputs(config, folder) if path.relative_to(folder.root).as_posix() in outdated]
    found = [str(path) for path in paths if path.exists()]
    for path in paths:
        (remove_atlas if path == folder.report else remove)(path)
    for step in STEPS:
        _remove_others(folder.work / step, set(batches.of(step)))
        _remove_others(folder.logs / step, set(batches.of(step)))
    _remove_others(folder.report / STAMPS, set(batches.of("species_pages")))
    for measure in MEASURES:
        _remove_others(folder.maps / measure, set(map(slug, batches.species(measure))))
    if not config.occupancy:
        remove(folder.maps / "richness")
    write_bytes(folder.written, "\n".join(sorted(wanted)).encode())
    return found


def _remove_others(folder: Path, slugs: set[str]) -> None:
    for path in list(folder.glob("*")):
        if path.stem not in slugs and re.fullmatch(rf"{SLUG}(\.zip|\.log)?", path.name):
            remove(path)
    with contextlib.suppress(OSError):
        folder.rmdir()
