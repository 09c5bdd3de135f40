"""Write a batch of species' pages of the atlas. A page is written again only if something on it has changed."""

import logging
from typing import Any

import pandas as pd

from voltine import __version__
from voltine.config import MEASURES
from voltine.covariates.grid import NATIONAL
from voltine.readers.tables.common_names import read_common_names
from voltine.report.map_files import AtlasMaps, Frame, file_names
from voltine.report.pages import index_sparkline, render, site_context
from voltine.report.summary import lead_sentence
from voltine.runtime.code_version import code_version
from voltine.runtime.job import Job
from voltine.scheme.names import name_key
from voltine.scheme.taxa import sensitive_names
from voltine.stages.publish.shown_regions import shown_regions
from voltine.store.atomic import write_bytes
from voltine.store.folder import slug
from voltine.store.packing import digest
from voltine.store.tables import read_table
from voltine.store.work.archive import SpeciesResults, species_members, write_archive

logger = logging.getLogger(__name__)
_SHOWN = {
    "occupancy": ("index", "fits"),
    "abundance": ("index", "fits", "flight_curves", "phenology"),
    "dynamic": ("index", "fits", "estimates"),
    "bayesian": ("index", "fits"),
}
_ASSESSED = ("trends", "smoothed", "adequacy", "red_list")
Results = dict[str, dict[str, pd.DataFrame]]
"""A species' tables under each analysis."""


class _Pages:
    def __init__(self, job: Job) -> None:
        self.job, species, table = job, job.config.species, job.config.report.species_table
        self.measures = [analysis for analysis in job.analyses if analysis in MEASURES]
        self.results: dict[str, dict[str, SpeciesResults]] = {name: {} for name in job.species}
        for analysis in job.analyses:
            for results in job.results(analysis):
                self.results[results.name][analysis] = results
        self.sensitive = set(sensitive_names(species.sensitive, species.synonyms, job.species))
        self.maps = AtlasMaps.of(job.folder, self.measures, species, has_study_area=job.scheme.has_study_area)
        self.assessed = {name: self._of_batch(name, bool(self.measures)) for name in _ASSESSED}
        self.map_quality = self._of_batch("abundance_maps", "abundance" in self.measures)
        self.common_names = read_common_names(table, species.synonyms) if table else {}
        self.site = site_context(
            job.config.report, simulated=job.scheme.simulated, has_maps=bool(self.maps), has_effort=bool(self.measures)
        )
        self.n_written = 0

    def _of_batch(self, name: str, exists: bool) -> pd.DataFrame:
        if not exists:
            return pd.DataFrame(columns=["measure", "species", "region", "period"])
        return read_table(self.job.folder.table(name), species=self.job.species)

    def _frames(self, name: str, results: Results, quality: pd.DataFrame) -> dict[str, list[Frame]]:
        folder, sensitive = self.job.folder.species_page(name).parent, name in self.sensitive
        frames: dict[str, list[Frame]] = {"occupancy": [], "abundance": []}
        for measure in MEASURES:
            frames[f"{measure}_change"] = self.maps.changes(folder, measure, name, sensitive) if self.maps else []
        if self.maps and "occupancy" in results:
            frames["occupancy"] = self.maps.occupancy(folder, name, results["occupancy"]["fits"], sensitive)
        if self.maps and len(quality):
            frames["abundance"] = self.maps.abundance(folder, name, quality, sensitive)
        return frames

    def update(self, name: str) -> dict[str, Any]:
        """Bring a species' folder up to date, and return its entry in the overviews."""
        regions = shown_regions(self.job, name) if name in self.sensitive else None
        results = {
            analysis: {member: _within(found[member], regions) for member in _SHOWN[analysis]}
            for analysis, found in self.results[name].items()
        }
        tables = {
            key: _within(table[table["species"] == name], regions).reset_index(drop=True)
            for key, table in self.assessed.items()
        }
        quality = self.map_quality[self.map_quality["species"] == name]
        trend_rows, whole = tables["trends"].to_dict("records"), dict[str, dict[str, Any]]()
        for row in (row for row in trend_rows if row["period"] == "whole"):
            whole.setdefault(row["region"], {})[row["measure"]] = row
        content = self.site | {
            "name": name,
            "common": self.common_names.get(name_key(name), ""),
            "summary": lead_sentence(whole.get(NATIONAL, {})),
            "regions": list(whole),
            "sensitive": name in self.sensitive,
            "results": results,
            "frames": self._frames(name, results, quality),
            "unmapped": "" if quality.empty or (quality["status"] == "ok").any() else quality["reason"].mode()[0],
            "trend_rows": trend_rows,
            "adequacy_rows": tables["adequacy"].to_dict("records"),
        }
        self._write(name, content, tables)
        entry = {"name": name, "common": content["common"], "slug": slug(name), "trends": whole}
        return entry | {"measures": list(results), "only_regions": regions and sorted(regions)} | _thumbnails(results)

    def _write(self, name: str, content: dict[str, Any], tables: dict[str, pd.DataFrame]) -> None:
        page = self.job.folder.species_page(name)
        values = {key: table.to_numpy(object).tolist() for key, table in tables.items()}
        stamp = digest((content, values, __version__, code_version(render.__module__)))
        if not (page.exists() and stamp.encode() in page.read_bytes()[:200]):
            canvas = self.maps.canvas[content["sensitive"]] if self.maps else None
            write_bytes(page, render("species", root="../../", stamp=stamp, canvas=canvas, **content, **tables))
            self.n_written += 1
        maps = {file for kind in content["frames"].values() for file in file_names(kind)}
        self.job.folder.manifest.keep_only(page.parent, {page.name, *maps})


def _within(table: pd.DataFrame, regions: set[str] | None) -> pd.DataFrame:
    """The rows of these regions, or every row if there is no limit."""
    return table if regions is None or "region" not in table else table[table["region"].isin(regions)]


def _thumbnails(results: Results) -> dict[str, Any]:
    """A species' national years, and the sparkline of each of its series."""
    indices = {analysis: dict(iter(tables["index"].groupby("region"))) for analysis, tables in results.items()}
    return {
        "years": [year for by_region in indices.values() for year in by_region[NATIONAL]["year"].tolist()],
        "sparklines": {
            (region, measure): str(index_sparkline(index, measure))
            for measure in MEASURES
            for region, index in indices.get(measure, {}).items()
        },
    }


def run(job: Job) -> None:
    pages = _Pages(job)
    entries = ({"entry": pages.update(name)} for name in job.species)
    write_archive(job.output, species_members(job.species, job.progress.counting(entries)))
    write_bytes(job.folder.page_stamps / job.output.stem, b"")
    logger.info("Wrote the pages of %d of %d species.", pages.n_written, len(job.species))
