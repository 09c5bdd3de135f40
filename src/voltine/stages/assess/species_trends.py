"""A batch of species' trends, smoothed indices, ten-year declines and checks."""

from dataclasses import dataclass, replace

from voltine.analyses.registry import ANALYSES
from voltine.assessment.periods import NamedPeriods
from voltine.assessment.red_list.decline import decline_evidence
from voltine.assessment.smoothing import Smooth
from voltine.assessment.trend_checks.published import Published
from voltine.assessment.trend_checks.registry import look_at
from voltine.assessment.trends import trend_rows, whole_line
from voltine.assessment.year_runs import YearCorrelation
from voltine.config.assessment import Trends
from voltine.config.base import ConfigPart
from voltine.covariates.grid import NATIONAL
from voltine.runtime.job import Job
from voltine.stages.assess.check_subjects import Subjects
from voltine.stages.assess.measures import regional_series
from voltine.store.work.archive import write_archive
from voltine.store.work.indices import SpeciesAssessment, year_correlations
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
    correlations = year_correlations(job.read_table("year_correlations"))
    subjects = Subjects(job)
    assessments = (_assess(species, measured, periods, correlations, subjects) for species in job.species)
    write_archive(job.outputs.one("trends"), species_members(job.species, job.progress.counting(assessments)))


def _min_sites(job: Job, measure: str) -> int:
    """Read the setting that the measure's declaration names, if it names one."""
    analysis = ANALYSES[measure]
    assert analysis.measure
    key = analysis.measure.min_sites_key
    return getattr(job.section(measure, analysis.settings), key) if key else 0


def _assess(
    species: str,
    measured: list[_Measured],
    periods: NamedPeriods,
    correlations: dict[tuple[str, str], YearCorrelation],
    subjects: Subjects,
) -> SpeciesAssessment:
    trends = {}
    smoothed = {}
    declines = {}
    looks = {}
    for one in measured:
        if species not in one.results:
            continue
        regional_trends = {}
        regional_smooths = {}
        result = one.results[species]
        for region, series in regional_series(one.measure, result):
            series = replace(series, year_correlation=correlations[one.measure, species])
            min_sites = 0 if region == NATIONAL else one.min_sites
            regional_trends[region] = trend_rows(series, min_sites=min_sites, periods=periods)
            if not series.barred and not series.is_too_short:
                regional_smooths[region] = Smooth.of(series).index()
            if region == NATIONAL:
                declines[one.measure] = decline_evidence(series, one.measure)
                if line := whole_line(series):
                    looks[one.measure] = look_at(subjects.of(species, result, Published(line)))
        trends[one.measure] = regional_trends
        smoothed[one.measure] = regional_smooths
    return SpeciesAssessment(trends=trends, smoothed=smoothed, declines=declines, looks=looks)
