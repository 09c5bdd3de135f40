"""Whether each species' data are adequate in each region, and how recording has changed."""

import itertools
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from voltine.abundance.result import AbundanceResult
from voltine.assessment import adequacy
from voltine.assessment.effort import COLUMNS, recording_effort
from voltine.covariates.grid import NATIONAL
from voltine.inference.arrays import Array
from voltine.runtime.job import Job
from voltine.scheme.regions import Regions
from voltine.store.work.counts import Counted
from voltine.store.work.covariates import Gridded
from voltine.store.work.records import Recorded
from voltine.store.work.sources import read_contents
from voltine.store.work.species import species_in

_MOST_YEARS = 10
"""A yearly covariate is averaged over about this many of its years."""


def _with_national(regions: Regions) -> dict[str, Array]:
    """Whether each place is in each region."""
    inside = {name: regions.membership[regions.zone, at] for at, name in enumerate(regions.names)}
    return {NATIONAL: np.ones(len(regions.zone), bool)} | inside


def _of_records(recorded: Recorded, species: list[str], regions: dict[str, Array]) -> Iterator[dict[str, Any]]:
    for _, alike in itertools.groupby(species, recorded.view_of):
        yield from _of_same_visits(recorded, list(alike), regions)


def _of_same_visits(recorded: Recorded, species: list[str], regions: dict[str, Array]) -> Iterator[dict[str, Any]]:
    """On the visits to the cells that are kept."""
    visits = recorded.visits_of(species[0])
    kept = visits.kept_from[visits.cell] <= np.maximum(visits.year, visits.baseline_until or visits.year.max())
    used = {region: kept & inside[visits.cell] for region, inside in regions.items()}
    n_visits, year = {region: int(mask.sum()) for region, mask in used.items()}, visits.year - visits.year.min()
    for name in species:
        seen = recorded.seen(name)
        for region, mask in used.items():
            row = adequacy.of_detections(np.bincount(year[seen[mask[seen]]]), n_visits[region])
            yield {"species": name, "region": region, "measure": "occupancy"} | row


def _cell_covariates(gridded: Gridded, years: list[int]) -> pd.DataFrame:
    """Those that change by year are averaged, so that a warm year is not taken for a move to warm places."""
    columns = {}
    for name in gridded.names:
        some = years[:: 1 + len(years) // _MOST_YEARS] if name in gridded.yearly else years[:1]
        if not gridded.covariate(years[0], name).is_factor:
            columns[name] = pd.DataFrame({year: gridded.covariate(year, name).values for year in some}).mean(axis=1)
    return pd.DataFrame(columns)


def _effort(
    source: str, visits: pd.DataFrame, places: pd.DataFrame, regions: dict[str, Array]
) -> Iterator[pd.DataFrame]:
    places = places.reset_index(names="site")
    for region, inside in regions.items():
        if not inside[visits["site"]].any():
            continue
        table = recording_effort(visits[inside[visits["site"]]], places[inside])
        yield pd.concat([pd.DataFrame({"source": source, "region": region}, table.index), table], axis=1)


def run(job: Job) -> None:
    rows, effort = list[dict[str, Any]](), list[pd.DataFrame]()
    years = sorted(
        {
            year
            for source in job.inputs.all("clean_records") + job.inputs.all("clean_counts")
            for year in read_contents(source).years
        }
    )
    gridded = Gridded.read_optional(job.inputs.optional("covariates"))
    cells = _cell_covariates(gridded, years) if gridded else None
    if "occupancy" in job.analyses:
        assert gridded and cells is not None
        recorded, regions = (
            Recorded(job.inputs.one("clean_records")),
            _with_national(Regions.of(gridded.region_sets, len(cells))),
        )
        rows += _of_records(recorded, species_in(job.inputs.all("occupancy")), regions)
        if visits := recorded.public_visits:
            frame = pd.DataFrame({"site": visits.cell, "year": visits.year, "list_length": visits.list_length})
            effort += _effort("records", frame, cells, regions)
    if "abundance" in job.analyses:
        for name, result in job.results("abundance", AbundanceResult).items():
            for region, index in result.index.groupby("region", sort=False):
                rows.append({"species": name, "region": region, "measure": "abundance"} | adequacy.of_counts(index))
        if transects := Counted(job.inputs.one("clean_counts"), gridded).public_transects():
            sites = transects.sites[["x", "y"]].set_axis(["east", "north"], axis=1)
            if cells is not None:
                sites = sites.join(cells.drop(columns=list(sites)).reindex(transects.cell).reset_index(drop=True))
            effort += _effort("counts", transects.visits[["site", "year"]], sites, _with_national(transects.regions))
    table = pd.DataFrame(rows, columns=["species", "region", "measure", *adequacy.COLUMNS])
    job.write_table("adequacy", table)
    efforts = pd.concat(effort, ignore_index=True) if effort else pd.DataFrame(columns=["source", "region", *COLUMNS])
    job.write_table("effort", efforts)
