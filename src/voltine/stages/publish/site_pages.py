"""Write a page for each transect, and the page that leads to them. Only public transects and species are read."""

import logging
from collections.abc import Collection
from pathlib import Path

import pandas as pd

from voltine.abundance.result import AbundanceResult
from voltine.analyses.abundance.declaration import ABUNDANCE
from voltine.config import season_of_counts
from voltine.config.base import ConfigPart
from voltine.config.running import Report
from voltine.config.tables import SeasonDates, Species
from voltine.readers.tables.common_names import read_common_names
from voltine.report.caveats import titles_of
from voltine.report.pages import render
from voltine.report.transects.page import NamedSpecies, transect_pages
from voltine.report.transects.places import overview_layer
from voltine.report.transects.species_rows import SiteLists
from voltine.report.transects.walks import Walks
from voltine.runtime.job import Job
from voltine.scheme.names import name_key
from voltine.scheme.taxa import sensitive_names
from voltine.stages.publish.atlas_sources import open_sources, site_of
from voltine.store.atomic import write_bytes
from voltine.store.work.counts import Transects
from voltine.store.work.covariates import Gridded

logger = logging.getLogger(__name__)

_ROOT = "../"


class Settings(ConfigPart):
    report: Report
    season: SeasonDates | None
    species: Species


def run(job: Job) -> None:
    """Bring the transects' pages up to date, and remove those of the transects that the run no longer shows."""
    settings = job.settings(Settings)
    gridded = Gridded.read_optional(job.inputs.optional("covariates"))
    sources = open_sources(job, settings.report, settings.species, gridded, cubes={})
    site = site_of(job, settings.report)
    index = job.outputs.one("index")
    transects = sources.transects
    pages = []
    layers = []
    if transects:
        lists, species = _gather_species(job, settings, transects)
        walks = Walks(transects, season_of_counts(settings.season, by_month=transects.by_month))
        pages = list(transect_pages(transects, lists, walks, sources.sites))
        shared = {
            "root": _ROOT,
            "species": species,
            "unit": walks.unit,
            "months": walks.month_labels,
            "has_indices": ABUNDANCE.name in job.analyses,
        }
        n_written = 0
        for page in pages:
            n_written += _update(job, job.folder.site_page(page.code), render("transect", site, page=page, **shared))
        logger.info("Wrote the pages of %d of %d transects.", n_written, len(pages))
        layers = [overview_layer(transects, sources.sites, _ROOT)] if sources.sites else []
    kept = {job.folder.site_page(page.code).name for page in pages}
    job.folder.manifest.keep_only(index.parent, kept)
    pages.sort(key=lambda page: (-page.walks.last_year, -page.walks.n_years))
    write_bytes(index, render("transects", site, root=_ROOT, pages=pages, map=sources.view(layers)))


def _gather_species(job: Job, settings: Settings, transects: Transects) -> tuple[SiteLists, dict[str, NamedSpecies]]:
    """List each site's species, and say what the pages call each of them."""
    names = settings.species
    hidden = set(sensitive_names(names.sensitive, names.synonyms, transects.species))
    table = settings.report.species_table
    common_names = read_common_names(table, names.synonyms) if table else {}
    results = job.results(ABUNDANCE.name, AbundanceResult)
    trends = _reliable_trends(job, results)
    lists = SiteLists(transects)
    named = {}
    for name in transects.species:
        if name in hidden:
            continue
        own = trends.get(name)
        lists.add(name, results.get(name), reliable=set() if own is None else set(own["region"]))
        named[name] = NamedSpecies(
            title=common_names.get(name_key(name), name),
            page=job.folder.species_page(name).relative_to(job.folder.report).as_posix() if name in results else "",
            caveats="" if own is None else titles_of(own["caveats"].fillna("").iloc[0]),
        )
    return lists, named


def _reliable_trends(job: Job, species: Collection[str]) -> dict[str, pd.DataFrame]:
    """Return each species' rows of the abundance trends over the whole series that rest on adequate data."""
    if not species:
        return {}
    trends = job.read_table("trends").astype({"adequate": bool, "caveats": object})
    reliable = trends.query("measure == @ABUNDANCE.name and period == 'whole' and status == 'ok' and adequate")
    return {str(name): rows for name, rows in reliable.groupby("species")}


def _update(job: Job, path: Path, content: bytes) -> bool:
    """Write a page unless it is there already, and return whether it was written."""
    if job.folder.manifest.owns(path) and path.read_bytes() == content:
        return False
    write_bytes(path, content)
    return True
