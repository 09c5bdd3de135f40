"""Red List evidence, with rows for every species of the records and counts."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from voltine.assessment import red_list
from voltine.config.assessment import RedList
from voltine.config.base import ConfigPart
from voltine.config.tables import Species
from voltine.covariates.geometry import metres_per_unit
from voltine.covariates.grid import NATIONAL
from voltine.inference.arrays import run_starts
from voltine.runtime.job import Job
from voltine.scheme.taxa import sensitive_names
from voltine.store.work.indices import assessed_species, read_adequacy
from voltine.store.work.records import Recorded
from voltine.store.work.sources import read_contents


class Settings(ConfigPart):
    species: Species
    red_list: RedList


def _declines(job: Job, adequate: dict[tuple[str, str, str], bool]) -> Iterator[dict[str, Any]]:
    for measure in job.analyses:
        for name, assessed in assessed_species(job.inputs.all("parts"), measure):
            yield {"species": name, "measure": measure, "adequate": adequate[measure, name, NATIONAL]} | assessed[
                "decline"
            ]


def _ranges(records: Recorded, first_year: int | None) -> Iterator[tuple[str, red_list.RangeSize]]:
    located, names, metres = records.located().points, records.located().names, metres_per_unit(records.grid.crs)
    species, year = located["species"].to_numpy(), located["year"].to_numpy()
    rows = np.flatnonzero(year >= (first_year or 0))
    rows = rows[np.argsort(species[rows].astype(np.min_scalar_type(len(names))), kind="stable")]
    x, y, last_year = located["x"].to_numpy(), located["y"].to_numpy(), int(year.max(initial=0))
    for name, own in zip(names, np.split(rows, run_starts(species[rows], len(names))[1:-1]), strict=True):
        yield name, red_list.range_size(np.column_stack([x[own], y[own]]).astype(float) * metres, year[own], last_year)


def run(job: Job) -> None:
    settings = job.settings(Settings)
    sources = job.inputs.all("clean_records") + job.inputs.all("clean_counts")
    adequate = read_adequacy(job.read_table("adequacy"))
    found = {(row["species"], "A2", row["measure"]): row for row in _declines(job, adequate)}
    outliers, everyone = [], {name for source in sources for name in read_contents(source).species}
    if records := Recorded.read_optional(job.inputs.optional("clean_records")):
        everyone |= set(records.located().names)
        hidden = sensitive_names(settings.species.sensitive, settings.species.synonyms, everyone)
        metres = metres_per_unit(records.grid.crs)
        for name, size in _ranges(records, settings.red_list.first_year):
            marked = {"adequate": adequate.get(("occupancy", name, NATIONAL))}
            found |= {(name, row["criterion"], "records"): row | marked for row in size.rows}
            outliers += [(name, *centre) for centre in (size.outliers / metres).tolist() if name not in hidden]
    lacking = {("A2", measure): f"it has no {measure} index" for measure in ("occupancy", "abundance")}
    lacking |= {
        (criterion, "records"): "it has no records, and transects are only a sample" for criterion in red_list.AREAS
    }
    rows = [
        {"species": name, "criterion": criterion, "measure": measure}
        | found.get((name, criterion, measure), {"reason": why})
        for name in sorted(everyone)
        for (criterion, measure), why in lacking.items()
    ]
    job.write_table("red_list", pd.DataFrame(rows, columns=["species", *red_list.COLUMNS, "adequate"]))
    job.write_table("red_list_outliers", pd.DataFrame(outliers, columns=["species", "x", "y"]))
