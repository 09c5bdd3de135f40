"""Join the species' trends, smoothed indices and checks, and assess each group's indicators."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TypeVar

import pandas as pd

from voltine.assessment.smoothing import SmoothedIndex
from voltine.assessment.tables import labelled_rows, labelled_years
from voltine.assessment.trend_checks.declarations import Finding
from voltine.assessment.trend_checks.registry import conclude
from voltine.assessment.trends import Trend
from voltine.config.base import ConfigPart
from voltine.config.tables import Species
from voltine.runtime.job import Job
from voltine.scheme.taxa import sensitive_names
from voltine.stages.assess.indicators import write_indicators
from voltine.store.work.indices import AdequacyLookup, Caveats, SpeciesAssessment, read_assessments

Part = TypeVar("Part")


class Settings(ConfigPart):
    species: Species


@dataclass(frozen=True, slots=True)
class _CheckLabel:
    measure: str
    species: str
    check: str


@dataclass(frozen=True, slots=True)
class _SeriesLabel:
    measure: str
    species: str
    region: str
    adequate: bool


def run(job: Job) -> None:
    """Write the species' tables from the batches' assessments, and the indicators' from the species' indices."""
    adequacy = AdequacyLookup(job.read_table("adequacy"))
    assessments = read_assessments(job.inputs.all("parts"))
    checks = _checks_table(assessments, job.analyses, job.settings(Settings).species)
    job.write_table("checks", checks)
    caveats = Caveats(checks)
    _write_species_tables(job, assessments, adequacy, caveats)
    write_indicators(job, adequacy, caveats)


def _checks_table(assessments: Mapping[str, SpeciesAssessment], measures: list[str], names: Species) -> pd.DataFrame:
    """Finish each measure's checks, some of which compare the species with each other."""
    sensitive = set(sensitive_names(names.sensitive, names.synonyms, assessments))
    looks = {species: one.looks for species, one in assessments.items()}
    rows = {}
    for measure in measures:
        of_measure = {species: own[measure] for species, own in looks.items() if measure in own}
        for species, findings in conclude(of_measure, hidden=sensitive).items():
            for check, finding in findings.items():
                rows[_CheckLabel(measure, species, check)] = [finding]
    return labelled_rows(_CheckLabel, Finding, rows)


def _write_species_tables(
    job: Job, assessments: Mapping[str, SpeciesAssessment], adequacy: AdequacyLookup, caveats: Caveats
) -> None:
    trends = _by_series({name: one.trends for name, one in assessments.items()}, job.analyses, adequacy)
    table = _adequate_last(labelled_rows(_SeriesLabel, Trend, trends))
    job.write_table("trends", table.assign(caveats=caveats.column(table)))

    smoothed = _by_series({name: one.smoothed for name, one in assessments.items()}, job.analyses, adequacy)
    job.write_table("smoothed", _adequate_last(labelled_years(_SeriesLabel, SmoothedIndex, smoothed)))


def _by_series(
    parts: Mapping[str, dict[str, dict[str, Part]]], measures: list[str], adequacy: AdequacyLookup
) -> dict[_SeriesLabel, Part]:
    """Label parts that are held by species, measure and region, and put each measure's together."""
    labelled = {}
    for measure in measures:
        for species, by_measure in parts.items():
            for region, part in by_measure.get(measure, {}).items():
                adequate = adequacy.is_adequate(measure, species, region)
                labelled[_SeriesLabel(measure, species, region, adequate)] = part
    return labelled


def _adequate_last(table: pd.DataFrame) -> pd.DataFrame:
    return table[[*table.columns.drop("adequate"), "adequate"]]
