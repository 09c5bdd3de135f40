"""What the Snakefile needs to know: each rule's files, settings and species."""

import json
from collections.abc import Iterable, Mapping
from dataclasses import asdict
from pathlib import Path
from typing import Any

from voltine.config import parse
from voltine.runtime.batches import Batches
from voltine.runtime.code_version import code_version
from voltine.runtime.inputs import InputFiles
from voltine.runtime.job import Scheme
from voltine.runtime.outputs import products
from voltine.scheme.names import name_key
from voltine.simulate.claims import STAMP
from voltine.store.folder import ResultFolder, slug

_WORTH_THREADS = 10
"""A job with fewer seconds of work than this would gain less from more cores than its Dask cluster costs."""


class RunPlan:
    """A checked config, seen from the rules."""

    def __init__(self, settings: Mapping[str, Any]) -> None:
        self.config = config = parse(settings)
        self.folder = ResultFolder(config.results)
        self.settings = config.model_dump(mode="json")
        self.simulated_stamp = Path(config.simulate.folder if config.simulate else self.folder.work) / STAMP
        self.inputs = InputFiles(config, self.simulated_stamp)
        self.recorded_keys = [key for key in self.settings if key != "dask"]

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
        sections, names = self._sections([analysis, *keys]), set(map(name_key, self.species(analysis, batch)))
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

    def sensitive_marker(self) -> list[str]:
        """An input of the cleaning rules, made when a list of sensitive species is first seen in this directory.

        Snakemake overlooks a changed setting once it has lost its records, as it does when results are moved. That must
        not leave a newly listed species' fine maps in the atlas, and a new input is noticed without any record.
        """
        if not self.config.species.sensitive:
            return []
        marker = Path(".snakemake", "voltine", slug("sensitive", self.config.results, *self.config.species.sensitive))
        if not marker.exists():
            marker.parent.mkdir(parents=True, exist_ok=True)
            marker.touch()
        return [str(marker)]

    def species(self, step: str, batch: str) -> list[str]:
        """Those of one job, once the config has been checked."""
        return Batches.read(self.folder.batches).of(step)[batch].species

    def work_files(self, step: str, holding: Iterable[str] | None = None) -> list[str]:
        """The outputs of a step's jobs, or of those `holding` any of some species."""
        wanted = None if holding is None else set(holding)
        return [
            str(self.folder.archive(f"{step}/{name}"))
            for name, batch in Batches.read(self.folder.batches).of(step).items()
            if wanted is None or wanted.intersection(batch.species)
        ]

    def threads(self, analysis: str, batch: str, cores: int) -> int:
        """Cores for a job that fits species: one, unless there are fewer such jobs than cores."""
        if self.config.dask.remote or not self.folder.batches.exists():
            return 1
        batches = Batches.read(self.folder.batches)
        own, jobs = batches.of(analysis).get(batch), sum(len(batches.of(name)) for name in self.config.analyses)
        return min(8, max(1, cores // jobs)) if own and own.seconds > _WORTH_THREADS else 1

    def products(self) -> list[str]:
        """Everything that a run should leave for its user, apart from the atlas and the provenance."""
        return [str(path) for path, wanted in products(self.config, self.folder).items() if wanted]
