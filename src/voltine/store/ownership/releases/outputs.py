"""A release's tables, cubes and provenance."""

import itertools
import math
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

from voltine.store.ownership import seals
from voltine.store.ownership.manifest import seal_of_part
from voltine.store.ownership.paths import is_plain_file, is_plain_folder
from voltine.store.ownership.releases.earlier_run import EarlierRun, Sealed, as_it_is, json_object, opening


class _Table(NamedTuple):
    first_columns: str
    sections: tuple[str, ...]
    """The sections of the config with any of which it was written."""
    since: int = 1
    """The first format that had it."""


_MEASURES = ("occupancy", "abundance")
_INPUTS = ("records", "counts", "nmixture")
_TABLES = {
    "occupancy_index": _Table("species,region,year,index", ("occupancy",)),
    "occupancy_fits": _Table("species,year,status", ("occupancy",)),
    "occupancy_parameters": _Table("species,year,parameter", ("occupancy",)),
    "occupancy_models": _Table("species,year,psi", ("occupancy",)),
    "occupancy_roc": _Table("species,year,false_positive_rate", ("occupancy",)),
    "abundance_index": _Table("species,region,year,index", ("abundance",)),
    "abundance_fits": _Table("species,year,model", ("abundance",)),
    "abundance_parameters": _Table("species,year,parameter", ("abundance",)),
    "abundance_models": _Table("species,year,region", ("abundance",)),
    "abundance_maps": _Table("species,year,status", ("abundance",)),
    "phenology": _Table("species,region,year,quantity", ("abundance",)),
    "phenology_trends": _Table("species,region,quantity", ("abundance",)),
    "dynamic_index": _Table("species,region,year", ("dynamic",)),
    "dynamic_fits": _Table("species,status,loglik", ("dynamic",)),
    "dynamic_parameters": _Table("species,parameter,estimate", ("dynamic",)),
    "dynamic_estimates": _Table("species,year,brood", ("dynamic",)),
    "bayesian_index": _Table("species,region,year", ("bayesian",)),
    "bayesian_fits": _Table("species,status,max_rhat", ("bayesian",)),
    "bayesian_parameters": _Table("species,parameter,estimate", ("bayesian",)),
    "nmixture_fits": _Table("species,status,loglik", ("nmixture",)),
    "nmixture_parameters": _Table("species,parameter,estimate", ("nmixture",)),
    "nmixture_sites": _Table("species,site,abundance", ("nmixture",)),
    "weather_fits": _Table("covariate,year,stations", ("weather",)),
    "cleaning": _Table("source,reason,rows", _INPUTS),
    "dropped": _Table("source,file,line,reason", _INPUTS),
    "changes": _Table("measure,species,region,year", (*_MEASURES, "dynamic", "bayesian")),
    "trends": _Table("measure,species,region,first_year", _MEASURES),
    "indicators": _Table("measure,group,region,year", _MEASURES),
    "smoothed": _Table("measure,species,region,year", _MEASURES, since=2),
    "indicator_trends": _Table("measure,group,region,period", _MEASURES, since=2),
    "indicator_species": _Table("measure,group,region,period", _MEASURES, since=2),
    "adequacy": _Table("species,region,measure", _MEASURES, since=2),
    "effort": _Table("source,region,year", _MEASURES, since=2),
    "red_list": _Table("species,criterion,measure", _MEASURES, since=2),
    "red_list_outliers": _Table("species,x,y", _MEASURES, since=2),
}
_CUBES = {
    "covariates.zarr": ("land_cover", "regions", "records", "counts"),
    "occupancy.zarr": ("occupancy",),
    "abundance.zarr": ("abundance",),
}


def provenance(run: EarlierRun) -> Iterator[Sealed]:
    if run.finished_format:
        yield as_it_is(run.root / "provenance.json")


def tables(run: EarlierRun) -> Iterator[Sealed]:
    for stem, table in _TABLES.items():
        name = f"tables/{stem}.csv"
        header = table.first_columns.encode()
        if run.asked_for(name, table.sections, table.since) and opening(run.root / name, len(header)) == header:
            yield as_it_is(run.root / name)


def cubes(run: EarlierRun) -> Iterator[Sealed]:
    """The files that each cube's own metadata describe."""
    for name, sections in _CUBES.items():
        cube = run.root / name
        version = json_object(cube / ".zattrs").get("voltine_format_version")
        if not (version in (1, 2) and run.asked_for(name, sections)):
            continue
        yield cube / ".snakemake_timestamp", seals.ANY_FILE
        parts = [cube / ".zattrs", cube / ".zgroup", cube / ".zmetadata"]
        for key, layout in json_object(cube / ".zmetadata").get("metadata", {}).items():
            variable, _, kind = key.partition("/")
            # Other programs join a chunk's numbers with dots, so a variable that a user has added is not adopted.
            if kind == ".zarray" and layout.get("dimension_separator") == "/" and is_plain_folder(cube / variable):
                parts += _files_of_variable(cube / variable, layout)
        yield from ((path, seal_of_part(path)) for path in parts if is_plain_file(path))


def _files_of_variable(folder: Path, layout: dict[str, Any]) -> Iterator[Path]:
    yield folder / ".zarray"
    yield folder / ".zattrs"
    n_chunks = [math.ceil(size / chunk) for size, chunk in zip(layout["shape"], layout["chunks"], strict=True)]
    for place in itertools.product(*map(range, n_chunks or [1])):
        yield folder.joinpath(*map(str, place))
