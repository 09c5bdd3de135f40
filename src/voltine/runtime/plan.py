"""What the Snakefile needs to know: each rule's files, settings and species."""

import contextlib
import functools
import json
import os
from collections.abc import Iterable, Mapping
from dataclasses import asdict
from pathlib import Path
from typing import Any

from voltine.config import SOURCE_OF, parse
from voltine.config.occupancy import yearly_keys_in
from voltine.readers.files.paths import expand
from voltine.runtime.code_version import code_version
from voltine.runtime.file_hashes import content_hashes
from voltine.runtime.job import Scheme
from voltine.scheme.names import name_key
from voltine.store import FORMAT_VERSION
from voltine.store.atomic import remove
from voltine.store.folder import ASSESSMENTS, ResultFolder, slug
from voltine.store.lock import lock

_SHOWN_WARNINGS = 12


class RunPlan:
    """A checked config, seen from the rules."""

    def __init__(self, settings: Mapping[str, Any]) -> None:
        self.config = config = parse(settings)
        self._given = settings
        self.folder = ResultFolder(config.results)
        self.settings = config.model_dump(mode="json")
        self.simulated_stamp = Path(config.simulate.folder if config.simulate else self.folder.work) / "SIMULATED.txt"
        self.recorded_keys = [key for key in self.settings if key != "dask"]
        self.ledgers = [*config.sources, *(["nmixture"] if config.nmixture else [])]

    def _patterns(self, key: str) -> list[str]:
        """The paths and globs under a config key."""
        section = getattr(self.config, key)
        if not section:
            return []
        if key == "weather":
            return section.stations
        if key == "report":
            return section.species_table.path if section.species_table else []
        if key == "rasters":
            return [raster.path for raster in section.values()]
        if key == "regions":
            return [one.path for one in section.polygons]
        if key == "occupancy":
            return section.range_paths()
        if key == "counts":
            return [
                path
                for table in (section, section.visits, section.sites, section.totals)
                if table
                for path in table.path
            ]
        return [section.path] if isinstance(section.path, str) else section.path

    def _is_simulated(self, pattern: str) -> bool:
        return bool(self.config.simulate) and Path(pattern).resolve().is_relative_to(
            self.simulated_stamp.parent.resolve()
        )

    def _given_files(self, *keys: str) -> list[Path]:
        patterns = [pattern for key in keys for pattern in self._patterns(key) if not self._is_simulated(pattern)]
        return [path for pattern in patterns for path in expand([pattern])]

    def files(self, *keys: str) -> list[str]:
        """The input files under these config keys. Simulated ones stand as the simulation's stamp."""
        simulated = any(self._is_simulated(pattern) for key in keys for pattern in self._patterns(key))
        return [*map(str, self._given_files(*keys)), *([str(self.simulated_stamp)] if simulated else [])]

    def file_hashes(self, *keys: str) -> str:
        """A rule's parameter that changes with the content of the files under these config keys."""
        return json.dumps(content_hashes(self._given_files(*keys)))

    @staticmethod
    def stage(name: str) -> str:
        """A rule's parameter that names its stage, and changes with that stage's code."""
        module = f"voltine.stages.{name}"
        return f"{module} {code_version(module)}"

    def config_keys(self, *keys: str) -> str:
        """A rule's parameter that holds its config keys. `species.synonyms` stands for just that part of a section."""
        return self._parameter(self._sections(keys))

    def species_keys(self, analysis: str, batch: str, *keys: str) -> str:
        """The same for a job that fits a batch of species. Which others are fitted, and how, is left out."""
        sections, names = self._sections([analysis, *keys]), set(map(name_key, self.batches(analysis)[batch]))
        per_species = {name: own for name, own in sections[analysis]["per_species"].items() if name_key(name) in names}
        sections[analysis] = sections[analysis] | {"species": None, "exclude": [], "per_species": per_species}
        return self._parameter(sections)

    def _sections(self, keys: Iterable[str]) -> dict[str, Any]:
        sections: dict[str, Any] = {}
        for key in keys:
            name, _, part = key.partition(".")
            section = self.settings[name]
            sections[name] = sections.get(name, {}) | {part: section[part]} if part and section else section
        return sections

    def _parameter(self, sections: dict[str, Any]) -> str:
        config = self.config
        scheme = Scheme(
            simulated=bool(config.simulate),
            has_grid=config.has_grid,
            has_study_area=config.has_study_area,
            sources=config.sources,
        )
        return json.dumps({"results": config.results, "scheme": asdict(scheme), "config": sections})

    def batches(self, analysis: str) -> dict[str, list[str]]:
        """The species of each of an analysis's jobs, once its source has been cleaned."""
        path = self.folder.contents(SOURCE_OF[analysis])
        return self._batches(analysis, path.read_text(encoding="utf-8"))

    @functools.cache  # noqa: B019 (there is one plan, and it lasts as long as the process)
    def _batches(self, analysis: str, contents: str) -> dict[str, list[str]]:
        names = getattr(self.config, analysis).selected(json.loads(contents)["species"])
        size = self.config.species_per_job
        return {slug(*names[first : first + size]): names[first : first + size] for first in range(0, len(names), size)}

    def work_files(self, analysis: str) -> list[str]:
        """The outputs of an analysis's jobs."""
        return [str(self.folder.archive(f"{analysis}/{batch}")) for batch in self.batches(analysis)]

    def threads(self, analysis: str, cores: int) -> int:
        """Cores for each of an analysis's jobs: one, unless there are fewer jobs than cores."""
        remote = self.config.dask.scheduler or self.config.dask.jobqueue is not None
        return 1 if remote else min(8, max(1, cores // max(len(self.batches(analysis)), 1)))

    def products(self) -> list[str]:
        """Everything that a run should leave for its user, apart from the atlas and the provenance."""
        config, folder = self.config, self.folder
        paths = [path for analysis in config.models for path in folder.tables_of(analysis)]
        paths += [folder.cube(name) for name in config.measures]
        paths += [folder.archive(f"{name}_maps") for name in config.measures]
        wanted = {
            folder.cube("covariates"): config.has_grid,
            folder.table("weather_fits"): config.weather,
            folder.table("abundance_maps"): config.abundance,
            folder.table("cleaning"): self.ledgers,
            folder.table("dropped"): self.ledgers,
            **{folder.table(name): config.measures for names in ASSESSMENTS.values() for name in names},
        }
        return [str(path) for path in paths + [path for path, needed in wanted.items() if needed]]

    def start(self) -> None:
        """Claim the results folder, and forget the last run's tallies and any work files of an earlier format."""
        self._lock = lock(self.folder.root)
        remove(self.folder.tallies)
        earlier = self.folder.work.parent.glob("*") if self._left_by_earlier_format() else ()
        for path in (path for path in earlier if path != self.folder.work):
            remove(path)

    def _left_by_earlier_format(self) -> bool:
        with contextlib.suppress(OSError, ValueError, KeyError):
            return json.loads(self.folder.provenance.read_text())["format_version"] < FORMAT_VERSION
        return False

    def greeting(self) -> str:
        """The models that the run uses where the config leaves them open."""
        abundance = self.config.abundance
        broods = (
            "Abundance: each species' broods are found from its counts, the default. `broods: 1` fixes them at one."
        )
        by_default = abundance and abundance.broods is None and abundance.method == "gai"
        return "\n".join(filter(None, [self._occupancy_model(), broods if by_default else ""]))

    def _occupancy_model(self) -> str:
        if not self.config.occupancy:
            return ""
        model, given = self.config.occupancy.model, self._given.get("occupancy") or {}
        if "model" in given:
            return f"Occupancy: the model is {model}."
        if model == "space_time":
            return "Occupancy: the model is space_time, the default. `model: occupancy` gives the yearly one."
        keys = ", ".join(yearly_keys_in(given))
        return f"Occupancy: the yearly model, as the config sets {keys}. `model: space_time` suits sparse data better."

    def farewell(self) -> str:
        """Where the results are."""
        root, lines = self.folder.root, []
        if self.folder.provenance.exists():
            record = json.loads(self.folder.provenance.read_text())
            fits, warnings = record["fits"], record.get("warnings", [])
            lines += [f"Warning: {warning}" for warning in warnings[:_SHOWN_WARNINGS]]
            if len(warnings) > _SHOWN_WARNINGS:
                lines.append(f"{len(warnings) - _SHOWN_WARNINGS} more warnings are in {self.folder.provenance}.")
            lines.append(f"{fits['reused']} fits reused, {fits['computed']} computed.")
        lines.append(f"The {'SIMULATED ' * bool(self.config.simulate)}results are in {root}{os.sep}")
        if self.config.has_atlas:
            lines.append(f"Open {self.folder.report / 'index.html'} to see the atlas.")
        return "\n".join(lines)
