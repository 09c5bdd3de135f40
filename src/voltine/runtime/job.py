"""What a stage is given: the settings, species and files that its rule declares."""

from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

from voltine.runtime.progress import Progress
from voltine.store.folder import ResultFolder

if TYPE_CHECKING:  # a job must set its threads before these load NumPy
    import pandas as pd

    from voltine.config import Config
    from voltine.store.work.archive import SpeciesResults


@dataclass(frozen=True)
class Scheme:
    """What every job knows of the run, whichever config keys it reads."""

    simulated: bool
    has_grid: bool
    has_study_area: bool
    sources: list[str]
    """Which of `records` and `counts` there are."""


@dataclass
class JobTally:
    """What a job did, for the run's summary."""

    computed: int = 0
    """Fits that were not in the cache."""
    modelling: float = 0.0
    """CPU seconds of the models' arithmetic, without start-up or I/O."""


@dataclass(frozen=True)
class Job:
    """One run of one rule. Fields that the rule does not declare are empty."""

    config: "Config"
    """Has only the keys that the rule lists."""
    scheme: Scheme
    folder: ResultFolder
    output: Path
    """The rule's first output."""
    threads: int = 1
    species: list[str] = field(default_factory=list)
    """Its batch."""
    analyses: list[str] = field(default_factory=list)
    """The analyses whose results are gathered."""
    work_files: dict[str, list[Path]] = field(default_factory=dict)
    """For each of those analyses, the outputs of its jobs."""
    parts: list[Path] = field(default_factory=list)
    """The outputs of the batches that this job joins."""
    ledgers: list[Path] = field(default_factory=list)
    """The work files that account for the rows of an input."""
    file_hashes: dict[str, str] = field(default_factory=dict)
    """The SHA-256 of each input file."""
    tally: JobTally = field(default_factory=JobTally)

    @cached_property
    def progress(self) -> Progress:
        return Progress(self.folder, self.output)

    def results(self, analysis: str) -> list["SpeciesResults"]:
        """An analysis's results for the job's batch or, if it has none, for every species."""
        from voltine.store.work.archive import species_results

        return list(species_results(self.work_files[analysis], among=set(self.species) or None))

    @property
    def inputs_with_warnings(self) -> list[Path]:
        return self.ledgers + [self.folder.archive("covariates")] * self.scheme.has_grid

    def labelled(self, table: "pd.DataFrame") -> "pd.DataFrame":
        """The table with a column that marks simulated results, so that no copy of it can pass for real."""
        return table.assign(data="simulated") if self.scheme.simulated else table
