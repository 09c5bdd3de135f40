"""A batch of species' trends, smoothed indices and ten-year declines."""

from dataclasses import dataclass

from voltine.analyses.registry import ANALYSES
from voltine.assessment.periods import NamedPeriods
from voltine.assessment.red_list.decline import decline_evidence
from voltine.assessment.smoothing import Smooth
from voltine.assessment.trends import trend_rows
from voltine.config.assessment import Trends
from voltine.config.base import ConfigPart
from voltine.covariates.grid import NATIONAL
from voltine.runtime.job import Job
from voltine.stages.assess.measures import regional_series
from voltine.store.work.archive import write_archive
from voltine.store.work.indices import SpeciesAssessment
from voltine.store.work.species import species_members


class Settings(ConfigPart):
    trends: Trends


@dataclass(frozen=True)
class _Measured:
    """The batch's results under one measure."""

    measure: str
    results: dict[str, object]
    min_sites: int
    """The visited cell-years that a region's trend needs in each half of its period."""


def run(job: Job) -> None:
    """Assess each species of the batch under every measure that it has."""
    periods = job.settings(Settings).trends.spans
    measured = [_Measured(name, job.results(name, object), _min_sites(job, name)) for name in job.analyses]
    assessments = (_assess(species, measured, periods) for species in job.species)
    write_archive(job.outputs.one("trends"), species_members(job.species, job.progress.counting(assessments)))


def _min_sites(job: Job, measure: str) -> int:
    """Read the setting that the measure's declaration names, if it names one."""
    analysis = ANALYSES[measure]
    assert analysis.measure
    key = analysis.measure.min_sites_key
    return getattr(job.section(measure, analysis.settings), key) if key else 0


def _assess(species: str, measured: list[_Measured], periods: NamedPeriods) -> SpeciesAssessment:
    trends = {}
    smoothed = {}
    declines = {}
    for one in measured:
        if species not in one.results:
            continue
        regional_trends = {}
        regional_smooths = {}
        for region, series in regional_series(one.measure, one.results[species]):
            min_sites = 0 if region == NATIONAL else one.min_sites
            regional_trends[region] = trend_rows(series, min_sites=min_sites, periods=periods)
            if not series.barred and not series.is_too_short:
                regional_smooths[region] = Smooth.of(series).index()
            if region == NATIONAL:
                declines[one.measure] = decline_evidence(series, one.measure)
        trends[one.measure] = regional_trends
        smoothed[one.measure] = regional_smooths
    return SpeciesAssessment(trends=trends, smoothed=smoothed, declines=declines)
