"""Red List evidence, with rows for every species of the records, counts and finished indices."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from voltine.analyses.registry import ANALYSES
from voltine.assessment.red_list import decline, ranges
from voltine.assessment.red_list.evidence import RedListEvidence
from voltine.assessment.red_list.ground import Ground
from voltine.assessment.red_list.records import by_species
from voltine.assessment.red_list.study_limits import StudyMap
from voltine.assessment.tables import labelled_rows
from voltine.config.assessment import RedList
from voltine.config.base import ConfigPart
from voltine.config.tables import Species
from voltine.covariates.grid import NATIONAL
from voltine.inference.arrays import Array
from voltine.inference.frames import table_of
from voltine.runtime.job import Job
from voltine.scheme.taxa import sensitive_names
from voltine.store.work.indices import AdequacyLookup, Caveats, read_assessments
from voltine.store.work.records import Located, Recorded
from voltine.store.work.sources import read_contents
from voltine.store.work.species import species_in

_NO_RECORDS = "it has no records, and transects are only a sample"


class Settings(ConfigPart):
    species: Species
    red_list: RedList


@dataclass(frozen=True)
class _Label:
    species: str


@dataclass(frozen=True)
class _Outlier:
    """The centre of a square that lies far from a species' others, in the grid's CRS."""

    species: str
    x: float
    y: float


def run(job: Job) -> None:
    """Write each species' declines and range sizes, and the outlying squares of those that are not sensitive."""
    settings = job.settings(Settings)
    species = set(species_in(job.inputs.all("parts")))
    for source in job.inputs.all("clean_records") + job.inputs.all("clean_counts"):
        species.update(read_contents(source).species)

    sizes = {}
    outliers = []
    if records := Recorded.read_optional(job.inputs.optional("clean_records")):
        located = records.located()
        species.update(located.names)
        sensitive = sensitive_names(settings.species.sensitive, settings.species.synonyms, species)
        setting = _range_setting(records, located, settings.red_list)
        sizes = dict(ranges.range_sizes(by_species(located.points, located.names), setting, sensitive))
        for name, size in sizes.items():
            if name not in sensitive:
                outliers += [_Outlier(name, x, y) for x, y in size.outliers.tolist()]

    job.write_table("red_list", _evidence_table(job, sorted(species), sizes))
    job.write_table("red_list_outliers", table_of(_Outlier, outliers))


def _range_setting(records: Recorded, located: Located, settings: RedList) -> ranges.RangeSetting:
    return ranges.RangeSetting(
        ground=Ground(records.grid.crs, located.written_crs),
        last_year=records.last_year_of(located.points["year"].to_numpy()),
        first_year=settings.first_year,
        study_map=StudyMap.of_grid(records.grid) if located.has_map else None,
        has_visits=bool(records.years),
        found_nothing=_found_nothing(records),
    )


def _found_nothing(records: Recorded) -> Array:
    """Return the centres of the cells whose visits found no species."""
    visits = records.shared_visits
    cells = np.setdiff1d(visits.cell[visits.list_length == 0], visits.cell[visits.list_length > 0])
    return np.column_stack(records.grid.centres())[cells]


def _evidence_table(job: Job, species: list[str], sizes: dict[str, ranges.RangeSize]) -> pd.DataFrame:
    """Give every species the same rows. One that lacks the data for a row has the reason in it."""
    assessments = read_assessments(job.inputs.all("parts"))
    adequacy = AdequacyLookup(job.read_table("adequacy"))
    first_measures = _first_measures()
    has_raw_data = bool(job.inputs.all("clean_records") or job.inputs.all("clean_counts"))
    always = list(first_measures.values()) if has_raw_data else []
    measures = [name for name in ANALYSES if name in job.analyses or name in always]

    rows = {}
    adequate = []
    for name in species:
        evidence = []
        declines = assessments[name].declines if name in assessments else {}
        for measure in measures:
            evidence.append(declines.get(measure) or _no_decline(measure))
            adequate.append(adequacy.verdict(measure, name, NATIONAL))
        for row in sizes[name].evidence if name in sizes else ranges.no_range(_NO_RECORDS):
            evidence.append(row)
            adequate.append(adequacy.verdict(first_measures["records"], name, NATIONAL))
        rows[_Label(name)] = evidence
    table = labelled_rows(_Label, RedListEvidence, rows)
    return table.assign(adequate=adequate, caveats=Caveats(job.read_table("checks")).column(table))


def _first_measures() -> dict[str, str]:
    """Name the first measure that is declared for the records, and for the counts.

    These have a row of A2 even in a run that lacks them. Any other has one only in a run that asks for it, so that
    declaring an analysis changes nobody's table.
    """
    first: dict[str, str] = {}
    for name, analysis in ANALYSES.items():
        if analysis.measure and analysis.source != "indices":
            first.setdefault(analysis.source, name)
    return first


def _no_decline(measure: str) -> RedListEvidence:
    kind = "national finished" if ANALYSES[measure].source == "indices" else measure
    return RedListEvidence(criterion=decline.CRITERION, measure=measure, reason=f"it has no {kind} index")
