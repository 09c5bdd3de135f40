"""What a stage is given: the settings, species and files that its rule declares."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

from voltine.runtime.progress import Progress
from voltine.store.folder import ResultFolder

if TYPE_CHECKING:  # a job must set its threads before these load NumPy
    import pandas as pd
    from pydantic import BaseModel

    from voltine.config.running import Dask

Settings = TypeVar("Settings", bound="BaseModel")
Result = TypeVar("Result")


class UndeclaredError(LookupError):
    """A stage asked for a file or a config key that its rule does not name."""


@dataclass(frozen=True)
class NamedFiles:
    """The inputs or the outputs of a rule, under the names that the rule gives them."""

    description: str
    """Says whose files they are, as in "the inputs of the rule trends"."""
    paths: Mapping[str, list[Path]]

    def all(self, name: str) -> list[Path]:
        """Return the files under a name, which may be none."""
        if name not in self.paths:
            raise UndeclaredError(f"'{name}' is not among {self.description}, which are: {', '.join(self.paths)}.")
        return self.paths[name]

    def optional(self, name: str) -> Path | None:
        """Return the file under a name, or None if this run has no such file."""
        return self.one(name) if self.all(name) else None

    def one(self, name: str) -> Path:
        """Return the only file under a name."""
        paths = self.all(name)
        if len(paths) != 1:
            raise UndeclaredError(f"'{name}' among {self.description} must be one file, and there are {len(paths)}.")
        return paths[0]

    def table(self, name: str) -> Path:
        """Return the file of a table that the rule lists with `tables` or `tables_of`."""
        return self.one(f"{name}_table")


@dataclass
class JobTally:
    """What a job did, for the run's summary."""

    computed: int = 0
    """The number of fits that were not in the cache."""
    modelling: float = 0.0
    """CPU seconds of the models' arithmetic, without start-up or I/O."""


@dataclass(frozen=True, kw_only=True)
class Job:
    """One run of one rule. The fields that its rule does not declare are empty."""

    rule: str
    inputs: NamedFiles
    outputs: NamedFiles
    config_keys: Mapping[str, Any]
    """The keys that the rule lists, as JSON. A stage reads them through `settings`."""
    simulated: bool
    folder: ResultFolder
    """This is for what no rule can name: the cache, the finished maps, the atlas's pages and the manifest."""
    dask: "Dask"
    threads: int = 1
    step: str = ""
    """The name of the rule as Voltine knows it, if it runs by batch. A user's workflow may rename the rule."""
    batch: str = ""
    species: list[str] = field(default_factory=list)
    """The species of its batch."""
    analyses: list[str] = field(default_factory=list)
    """The analyses whose settings or results it reads. Their results are the inputs of the same names."""
    table_sets: list[str] = field(default_factory=list)
    """The sets of derived tables that it shows."""
    file_hashes: dict[str, str] = field(default_factory=dict)
    """The SHA-256 of each of the user's files that it reads."""
    tally: JobTally = field(default_factory=JobTally)

    def settings(self, kind: type[Settings]) -> Settings:
        """Read the rule's config keys into a stage's own class of settings."""
        return kind.model_validate({key: self._config_key(key) for key in kind.model_fields})

    def section(self, key: str, kind: type[Settings]) -> Settings:
        """Read one section of the config, for a stage that learns its key from a declaration."""
        return kind.model_validate(self._config_key(key))

    def _config_key(self, key: str) -> Any:
        if key not in self.config_keys:
            raise UndeclaredError(f"The rule {self.rule} must list '{key}' in its `config_keys`.")
        return self.config_keys[key]

    @cached_property
    def progress(self) -> Progress:
        return Progress(self.folder, self.step, self.batch)

    def results(self, name: str, kind: type[Result]) -> dict[str, Result]:
        """Open the results in the input of this name: those of the job's batch or, if it has none, of every species."""
        from voltine.store.work.species import read_species

        return read_species(self.inputs.all(name), kind, among=set(self.species) or None)

    def read_table(self, name: str) -> "pd.DataFrame":
        """Read a table among the rule's inputs."""
        from voltine.store.tables import read_table

        return read_table(self.inputs.table(name))

    def write_table(self, name: str, parts: "pd.DataFrame | Iterable[pd.DataFrame]") -> None:
        """Write one of the rule's tables, from a table or from parts with the same columns.

        Simulated results get a column that says so, so that no copy of the table can pass for real.
        """
        import pandas as pd

        from voltine.store.tables import write_table

        if isinstance(parts, pd.DataFrame):
            parts = [parts]
        if self.simulated:
            parts = (part.assign(data="simulated") for part in parts)
        write_table(self.outputs.table(name), parts)
