"""How far each species' good and bad years are expected to come in runs, going by the scheme's other species."""

from dataclasses import dataclass

from voltine.assessment.tables import labelled_rows
from voltine.assessment.trends import whole_line
from voltine.assessment.year_runs import SchemeCorrelations, YearCorrelation
from voltine.config.assessment import Trends
from voltine.config.base import ConfigPart
from voltine.config.tables import Species
from voltine.covariates.grid import NATIONAL
from voltine.runtime.job import Job
from voltine.scheme.taxa import sensitive_names
from voltine.stages.assess.measures import regional_series


class Settings(ConfigPart):
    species: Species
    trends: Trends


@dataclass(frozen=True, slots=True)
class _Label:
    measure: str
    species: str


def run(job: Job) -> None:
    """Write a row for each measure and species."""
    settings = job.settings(Settings)
    given = settings.trends.year_correlation
    rows = {}
    for measure in job.analyses:
        results = job.results(measure, object)
        if given == "auto":
            scheme = _pooled(measure, results, settings.species)
        else:
            scheme = SchemeCorrelations({}, YearCorrelation.chosen(given))
        for species in results:
            rows[_Label(measure, species)] = [scheme.of(species)]
    job.write_table("year_correlations", labelled_rows(_Label, YearCorrelation, rows))


def _pooled(measure: str, results: dict[str, object], names: Species) -> SchemeCorrelations:
    """Pool the national series. A sensitive species is left out, so that it leaves no trace in another's limits."""
    sensitive = set(sensitive_names(names.sensitive, names.synonyms, results))
    log_likelihoods = {}
    for species, result in results.items():
        national = next((series for region, series in regional_series(measure, result) if region == NATIONAL), None)
        line = None if national is None or species in sensitive else whole_line(national.without_replicates())
        if line and not line.arrival and line.vanished_change is None:
            log_likelihoods[species] = line.scatter.log_likelihood()
    return SchemeCorrelations.pooled(log_likelihoods)
