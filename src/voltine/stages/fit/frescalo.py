"""Frescalo's time factors and trends for a job's species."""

import functools
from dataclasses import dataclass
from typing import Self

from voltine.config.frescalo import Frescalo
from voltine.covariates.study_area import StudyArea
from voltine.frescalo.model import Baseline, Benchmarking
from voltine.frescalo.squares import SquareRecords, baseline_of
from voltine.runtime.cached_tasks import write_species
from voltine.runtime.job import Job
from voltine.scheme.names import matching
from voltine.store.work.records import Recorded
from voltine.store.work.study_area import read_study_area


@dataclass(frozen=True, kw_only=True)
class FrescaloInputs:
    """What both of Frescalo's rules read."""

    settings: Frescalo
    found: SquareRecords
    area: StudyArea | None

    @classmethod
    def of(cls, job: Job) -> Self:
        found = Recorded(job.inputs.one("clean_records")).squares()
        assert found
        area_file = job.inputs.optional("study_area")
        area = read_study_area(area_file) if area_file else None
        return cls(settings=job.section("frescalo", Frescalo), found=found, area=area)

    def baseline(self, group: str) -> Baseline:
        """Find a group's neighbourhoods and effort."""
        settings = self.settings
        benchmarking = Benchmarking(
            phi=settings.phi,
            limit=settings.benchmark_limit,
            barred=matching(settings.not_benchmarks, self.found.species),
            steady=settings.steady_benchmarks,
        )
        return baseline_of(self.found, group, self.area, benchmarking, nearest=settings.nearest, alike=settings.alike)


def run(job: Job) -> None:
    """Fit each species against its group's baseline. That is too quick to be worth a cache."""
    inputs = FrescaloInputs.of(job)
    baseline = functools.cache(inputs.baseline)
    group_of = {name: group for group, members in inputs.found.groups.items() for name in members}
    write_species(job, (baseline(group_of[name]).of_species(name) for name in job.species))
