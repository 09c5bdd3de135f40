"""Join the species' trends and smoothed indices, and assess each group's indicators."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TypeVar

import pandas as pd

from voltine.assessment.smoothing import SmoothedIndex
from voltine.assessment.tables import labelled_rows, labelled_years
from voltine.assessment.trends import Trend
from voltine.runtime.job import Job
from voltine.stages.assess.indicators import write_indicators
from voltine.store.work.indices import AdequacyLookup, read_assessments

Part = TypeVar("Part")


@dataclass(frozen=True, slots=True)
class _SeriesLabel:
    measure: str
    species: str
    region: str
    adequate: bool


def run(job: Job) -> None:
    """Write the species' tables from the batches' assessments, and the indicators' from the species' indices."""
    adequacy = AdequacyLookup(job.read_table("adequacy"))
    _write_species_tables(job, adequacy)
    write_indicators(job, adequacy)


def _write_species_tables(job: Job, adequacy: AdequacyLookup) -> None:
    assessments = read_assessments(job.inputs.all("parts"))

    trends = _by_series({name: one.trends for name, one in assessments.items()}, job.analyses, adequacy)
    job.write_table("trends", _adequate_last(labelled_rows(_SeriesLabel, Trend, trends)))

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
