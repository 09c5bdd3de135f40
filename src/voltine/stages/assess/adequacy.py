"""Whether each species' data are adequate in each region, and how recording has changed."""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass

import pandas as pd

from voltine.analyses.registry import ANALYSES
from voltine.assessment import effort
from voltine.assessment.adequacy import Adequacy, RegionalVisits, of_sites, of_years
from voltine.assessment.index_series import index_values
from voltine.assessment.tables import labelled_rows
from voltine.inference.arrays import Array
from voltine.inference.frames import no_rows
from voltine.runtime.job import Job
from voltine.scheme.regions import Regions
from voltine.store.work.counts import Counted
from voltine.store.work.covariates import Gridded
from voltine.store.work.records import Recorded
from voltine.store.work.sources import read_contents
from voltine.store.work.species import species_in


@dataclass(frozen=True, slots=True)
class _Label:
    species: str
    region: str
    measure: str


def run(job: Job) -> None:
    """Judge each measure by the rule for its source, and describe the effort in each source that a measure reads."""
    gridded = Gridded.read_optional(job.inputs.optional("covariates"))
    job.write_table("adequacy", _adequacy_table(job, gridded))
    job.write_table("effort", _effort_table(job, gridded))


def _adequacy_table(job: Job, gridded: Gridded | None) -> pd.DataFrame:
    rows = {}
    for measure in job.analyses:
        if ANALYSES[measure].source == "records":
            judged = _by_detections(job, measure, gridded)
        elif ANALYSES[measure].source == "indices":
            judged = _of_finished_indices(job, measure)
        else:
            judged = _by_sites(job, measure)
        for label, adequacy in judged:
            rows[label] = [adequacy]
    return labelled_rows(_Label, Adequacy, rows)


def _by_detections(job: Job, measure: str, gridded: Gridded | None) -> Iterator[tuple[_Label, Adequacy]]:
    """Judge the species of a measure of the records. Neighbours that have the same visits share the work on them."""
    records = Recorded(job.inputs.one("clean_records"))
    if not records.years:
        return
    regions = _cells_by_region(gridded)
    for _, with_same_visits in itertools.groupby(species_in(job.inputs.all(measure)), records.view_of):
        names = list(with_same_visits)
        visits = RegionalVisits(records.visits_of(names[0]), regions)
        for species in names:
            sightings = records.sightings(species)
            for region, adequacy in visits.adequacy(sightings.seen, sightings.never_sought()).items():
                yield _Label(species, region, measure), adequacy


def _by_sites(job: Job, measure: str) -> Iterator[tuple[_Label, Adequacy]]:
    """Judge the species of a measure of the counts, from its index table."""
    analysis = ANALYSES[measure]
    index = analysis.index
    assert index
    for species, result in job.results(measure, object).items():
        table = analysis.index_rows(result)
        if "n_positive" not in table:
            raise TypeError(
                f"The analysis '{measure}' declares a `measure` of the counts, so its table '{index.table}' needs the "
                "column 'n_positive': the number of sites that counted the species in each region and year."
            )
        n_positive = table["n_positive"].to_numpy(float)
        values = index_values(table, column=index.column, logarithmic=index.is_logarithmic)
        for region, rows in table.groupby("region", sort=False).indices.items():
            yield _Label(species, region, measure), of_sites(n_positive[rows], values[rows])


def _of_finished_indices(job: Job, measure: str) -> Iterator[tuple[_Label, Adequacy]]:
    """Judge each series as one of counts if the table gives its sites, and otherwise by its years alone."""
    for species, result in job.results(measure, object).items():
        for region, rows in ANALYSES[measure].index_rows(result).groupby("region", sort=False):
            n_sites = rows["n_sites"].to_numpy(float)
            index = rows["index"].to_numpy(float)
            adequacy = of_sites(n_sites, index) if rows["n_sites"].notna().any() else of_years(index)
            yield _Label(species, str(region), measure), adequacy


def _cells_by_region(gridded: Gridded | None) -> dict[str, Array]:
    assert gridded, "a run that has records has a grid"
    return effort.places_by_region(Regions.of(gridded.region_sets, len(gridded.grid.cells)))


def _effort_table(job: Job, gridded: Gridded | None) -> pd.DataFrame:
    """Describe the visits that may be shown, which leaves out those that only a sensitive species has."""
    sources = {ANALYSES[measure].source for measure in job.analyses}
    cells = _cell_covariates(job, gridded) if gridded else None
    parts: list[pd.DataFrame] = []
    if "records" in sources and (visits := Recorded(job.inputs.one("clean_records")).public_visits):
        cell_visits = pd.DataFrame({"site": visits.cell, "year": visits.year, "list_length": visits.list_length})
        parts += _effort_in("records", cell_visits, cells, _cells_by_region(gridded))
    if "counts" in sources and (transects := Counted(job.inputs.one("clean_counts"), gridded).public_transects()):
        sites = effort.transect_covariates(transects.sites, transects.cell, cells)
        regions = effort.places_by_region(transects.regions)
        parts += _effort_in("counts", transects.visits[["site", "year"]], sites, regions)
    if not parts:
        return no_rows(["source", "region", *effort.COLUMNS])
    return pd.concat(parts, ignore_index=True)


def _cell_covariates(job: Job, gridded: Gridded) -> pd.DataFrame | None:
    """Average the covariates over the years that have visits, if any has."""
    years = set()
    for source in job.inputs.all("clean_records") + job.inputs.all("clean_counts"):
        years.update(read_contents(source).years)
    if not years:
        return None
    return effort.mean_covariates(gridded.covariate, gridded.names, yearly=gridded.yearly, years=sorted(years))


def _effort_in(
    source: str, visits: pd.DataFrame, places: pd.DataFrame, regions: dict[str, Array]
) -> Iterator[pd.DataFrame]:
    for region, table in effort.regional_effort(visits, places, regions):
        table.insert(0, "source", source)
        table.insert(1, "region", region)
        yield table
