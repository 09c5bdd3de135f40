"""What the Snakefile needs to know: each rule's files, settings and species."""

import functools
import json
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from voltine.config import SOURCE_OF, parse
from voltine.config.analyses import VISIT_KEYS
from voltine.names import name_key
from voltine.readers.paths import expand
from voltine.stages.code import code_version
from voltine.stages.file_hashes import content_hashes
from voltine.store.atomic import remove
from voltine.store.folder import ResultFolder, slug
from voltine.store.lock import lock


class RunPlan:
    """A checked config, seen from the rules."""

    def __init__(self, settings: Mapping[str, Any]) -> None:
        self.config = config = parse(settings)
        self.folder = ResultFolder(config.results)
        self.settings = config.model_dump(mode="json")
        self.simulated_stamp = Path(config.simulate.folder if config.simulate else self.folder.work) / "SIMULATED.txt"
        self.recorded_keys = [key for key in self.settings if key != "dask"]
        self.ledgers = [*config.sources, *(["nmixture"] if config.nmixture else [])]

    def _patterns(self, key: str) -> list[str]:
        def paths(value: Any) -> list[str]:
            if not isinstance(value, dict):
                return []
            own = value.get("stations" if key == "weather" else "path", [])
            nested = value.values() if key == "rasters" else [value.get("visits"), value.get("sites")]
            own = [own] if isinstance(own, str) else own if isinstance(own, list) else []
            return own + [path for part in nested for path in paths(part)]

        return paths(self.settings[key])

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

    def hashes(self, *keys: str) -> dict[str, str]:
        """The hashes of the files under these config keys."""
        return content_hashes(self._given_files(*keys))

    def job(self, stage: str, *keys: str, **details: Any) -> str:
        """A rule's one parameter: its config keys, their files' hashes, its code's hash, and any details.

        `occupancy.visits` and `species.synonyms` stand for just those parts of their sections.
        """
        config = {}
        for key in keys:
            section, _, part = key.partition(".")
            value = self.settings[section]
            config[section] = (
                {name: value[name] for name in (VISIT_KEYS if part == "visits" else [part])}
                if part and value
                else value
            )
        if analysis := details.pop("only", None):
            names = {name_key(name) for name in details["species"]}
            own = {name: value for name, value in config[analysis]["per_species"].items() if name_key(name) in names}
            config[analysis] = config[analysis] | {"species": None, "exclude": [], "per_species": own}
        shared = {
            "simulated": bool(self.config.simulate),
            "gridded": self.config.has_grid,
            "study_area": self.config.has_study_area,
        }
        hashes = self.hashes(*details.pop("reads", ()))
        details = shared | {"sources": self.config.sources, "hashes": hashes} | details
        fields = {"stage": stage, "results": self.config.results, "config": config, "details": details}
        return json.dumps(fields | {"code": code_version(f"voltine.stages.{stage}")})

    def batches(self, analysis: str) -> dict[str, list[str]]:
        """The species of each of an analysis's jobs, once its source has been cleaned."""
        path = self.folder.contents(SOURCE_OF[analysis])
        return self._batches(analysis, path.read_text(encoding="utf-8"))

    @functools.cache  # noqa: B019 (there is one plan, and it lasts as long as the process)
    def _batches(self, analysis: str, contents: str) -> dict[str, list[str]]:
        names, size = (
            getattr(self.config, analysis).selected(json.loads(contents)["species"]),
            self.config.species_per_job,
        )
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
            folder.table("trends"): config.measures,
            folder.table("indicators"): config.measures,
        }
        return [str(path) for path in paths + [path for path, needed in wanted.items() if needed]]

    def start(self) -> None:
        """Claim the results folder, and forget the last run's tallies."""
        self._lock = lock(self.folder.root)
        remove(self.folder.tallies)

    def farewell(self) -> str:
        """Where the results are."""
        root, lines = self.folder.root, []
        if self.folder.provenance.exists():
            lines.append(
                "{reused} fits reused, {computed} computed.".format(
                    **json.loads(self.folder.provenance.read_text())["fits"]
                )
            )
        lines.append(f"The {'SIMULATED ' * bool(self.config.simulate)}results are in {root}{os.sep}")
        if self.config.has_atlas:
            lines.append(f"Open {self.folder.report / 'index.html'} to see the atlas.")
        return "\n".join(lines)
