"""What the Snakefile needs to know: each rule's files, settings and species."""

import json
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from voltine.analyses.registry import ANALYSES, TABLE_SETS
from voltine.analyses.selection import Selection
from voltine.config import DERIVED_KEYS, parse
from voltine.runtime.batches import Batches
from voltine.runtime.code_version import code_version
from voltine.runtime.inputs import InputFiles
from voltine.runtime.outputs import products
from voltine.scheme.names import name_key
from voltine.simulate.claims import STAMP
from voltine.store.folder import ResultFolder, slug

_WORTH_THREADS = 10
"""A job with fewer seconds of work than this would gain less from more cores than its Dask cluster costs."""


class RunPlan:
    """A checked config, seen from the rules."""

    def __init__(self, settings: Mapping[str, Any]) -> None:
        config = parse(settings)
        self.config = config
        self.selection = Selection(config)
        self.folder = ResultFolder(config.results)
        self.settings = config.model_dump(mode="json")
        self.simulated_stamp = Path(config.simulate.folder if config.simulate else self.folder.work) / STAMP
        self.inputs = InputFiles(config, self.simulated_stamp)
        self.recorded_keys = [key for key in self.settings if key != "dask"]

    @staticmethod
    def stage(name: str) -> str:
        """Return the parameter that names a rule's stage, and changes with that stage's code."""
        module = f"voltine.stages.{name}"
        return f"{module} {code_version(module)}"

    def config_keys(self, *keys: str) -> str:
        """Return the parameter that holds a rule's config keys. `species.synonyms` stands for just that one key."""
        return self._parameter(self._sections(keys))

    def species_keys(self, analysis: str, batch: str, *keys: str) -> str:
        """Return that parameter for a job that fits a batch. Which other species are fitted, and how, is left out."""
        sections = self._sections([analysis, *keys])
        in_batch = set(map(name_key, self.species(analysis, batch)))
        per_species = sections[analysis]["per_species"]
        of_batch = {name: own for name, own in per_species.items() if name_key(name) in in_batch}
        sections[analysis] = sections[analysis] | {"species": None, "exclude": [], "per_species": of_batch}
        return self._parameter(sections)

    def _sections(self, keys: Iterable[str]) -> dict[str, Any]:
        """Pick some keys out of the config's JSON."""
        sections: dict[str, Any] = {}
        for key in keys:
            name, _, part = key.partition(".")
            section = self._derived(name) if name in DERIVED_KEYS else self.settings[name]
            if part and section:
                section = sections.get(name, {}) | {part: section[part]}
            sections[name] = section
        return sections

    def _derived(self, name: str) -> Any:
        value = getattr(self.config, name)
        return value if value is None or isinstance(value, str) else value.model_dump(mode="json")

    def _parameter(self, sections: dict[str, Any]) -> str:
        return json.dumps({"results": self.config.results, "simulated": bool(self.config.simulate), "config": sections})

    def sensitive_marker(self) -> list[str]:
        """Return an input of the cleaning rules that is made when a list of sensitive species is first seen here.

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
        """List the species of one job, once the config has been checked."""
        return Batches.read(self.folder.batches).of(step)[batch].species

    def work_files(self, step: str, holding: Iterable[str] | None = None) -> list[str]:
        """List the outputs of a step's jobs, or of those `holding` any of some species."""
        wanted = None if holding is None else set(holding)
        return [
            str(self.folder.archive(f"{step}/{name}"))
            for name, batch in Batches.read(self.folder.batches).of(step).items()
            if wanted is None or wanted.intersection(batch.species)
        ]

    def threads(self, analysis: str, batch: str, cores: int) -> int:
        """Return the cores for a job that fits species: one, unless there are fewer such jobs than cores."""
        if self.config.dask.remote or not self.folder.batches.exists():
            return 1
        batches = Batches.read(self.folder.batches)
        own = batches.of(analysis).get(batch)
        if own is None or own.seconds <= _WORTH_THREADS:
            return 1
        n_jobs = sum(len(batches.of(name)) for name in self.selection.analyses)
        return min(8, max(1, cores // n_jobs))

    def tables(self, *names: str) -> dict[str, str]:
        """Return the files of some tables, under the names by which a stage asks for them."""
        return {f"{name}_table": str(self.folder.table(name)) for name in names}

    def tables_of(self, declaration: str) -> dict[str, str]:
        """Return the files of an analysis's tables, or of a set of derived tables, as `tables` does."""
        return self.tables(*(ANALYSES | TABLE_SETS)[declaration].tables)

    def products(self) -> dict[str, str]:
        """Return everything that a run should leave for its user, apart from the atlas and the provenance."""
        return {one.name: str(one.path) for one in products(self.config, self.folder) if one.is_wanted}
