"""Build the atlas. A species' page is written again only if something on it has changed."""

import logging
from collections.abc import Collection
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

import pandas as pd

from voltine import __version__
from voltine.config import MEASURES, Config
from voltine.covariates.geometry import metres_per_unit
from voltine.covariates.grid import NATIONAL
from voltine.readers.tables.common_names import read_common_names
from voltine.report import annual_report
from voltine.report.map_files import AtlasMaps, Frame
from voltine.report.methods import methods
from voltine.report.outlines import outline_script
from voltine.report.pages import ASSETS, SITE, index_sparkline, render
from voltine.report.summary import lead_sentence
from voltine.runtime.code_version import code_version
from voltine.runtime.job import Job
from voltine.scheme.names import name_key
from voltine.scheme.taxa import sensitive_names
from voltine.store.atomic import remove, write_bytes
from voltine.store.folder import slug
from voltine.store.packing import digest
from voltine.store.tables import read_table
from voltine.store.work.archive import Archive, SpeciesResults, species_results
from voltine.store.work.sources import run_warnings

logger = logging.getLogger(__name__)
_SHOWN = {
    "occupancy": ("index", "fits"),
    "abundance": ("index", "fits", "flight_curves", "phenology"),
    "dynamic": ("index", "fits", "estimates"),
    "bayesian": ("index", "fits"),
}


def _keep_only(folder: Path, names: Collection[str]) -> None:
    for path in folder.iterdir() if folder.is_dir() else ():
        if path.name not in names:
            remove(path)


def _images(frames: list[Frame]) -> list[str]:
    return [Path(name).name for frame in frames for name in frame["images"].values()]


class _Atlas:
    def __init__(self, job: Job) -> None:
        self.job, self.config, self.folder = job, Config(**vars(job.config)), job.folder
        self.measures = self.config.measures
        self.results: dict[str, dict[str, SpeciesResults]] = {}
        for analysis in self.config.analyses:
            for results in species_results(job.work_files[analysis]):
                self.results.setdefault(results.name, {})[analysis] = results
        self.sensitive = set(sensitive_names(self.config.species.sensitive, self.config.species.synonyms, self.results))
        self.maps = AtlasMaps.of(self.folder, self.measures, self.sensitive)
        self.of_species = {
            name: self._table(name, ["measure", "species", "region", "period"])
            for name in ("trends", "smoothed", "adequacy", "red_list")
        }
        self.map_quality = self._table("abundance_maps", ["species"]) if self.config.abundance else None
        self.common = {
            "title": self.config.report.title,
            "credit": self.config.report.credit,
            "simulated": job.scheme.simulated,
            "has_maps": self.maps is not None,
            "has_effort": bool(self.measures),
        }
        table = self.config.report.species_table
        self.common_names = read_common_names(table, self.config.species.synonyms) if table else {}
        self.warnings = run_warnings(job.inputs_with_warnings, job.work_files)

    def _table(self, name: str, columns: list[str]) -> pd.DataFrame:
        return read_table(self.folder.table(name)) if self.measures else pd.DataFrame(columns=columns)

    def _why_unmapped(self, species: str) -> str:
        """Why a species has no abundance map in any year, or nothing."""
        rows = self.map_quality[self.map_quality["species"] == species] if self.map_quality is not None else []
        return "" if not len(rows) or (rows["status"] == "ok").any() else rows["reason"].mode()[0]  # type: ignore[call-overload]

    def species_page(self, name: str) -> dict[str, Any]:
        """Bring a species' folder up to date, and return its row of the overview."""
        folder, sensitive = self.folder.report / "species" / slug(name), name in self.sensitive
        results = {
            analysis: {member: found[member] for member in _SHOWN[analysis]}
            for analysis, found in self.results[name].items()
        }
        frames: dict[str, list[Frame]] = {"occupancy": [], "abundance": []}
        for measure in MEASURES:
            frames[f"{measure}_change"] = self.maps.changes(folder, measure, name, sensitive) if self.maps else []
        if self.maps and "occupancy" in results:
            frames["occupancy"] = self.maps.occupancy(folder, name, results["occupancy"]["fits"], sensitive)
        if self.maps and self.map_quality is not None:
            frames["abundance"] = self.maps.abundance(
                folder, name, self.map_quality[self.map_quality["species"] == name], sensitive
            )
        tables = {key: table[table["species"] == name].reset_index(drop=True) for key, table in self.of_species.items()}
        whole: dict[str, dict[str, Any]] = {}
        for row in tables["trends"].query("period == 'whole'").to_dict("records"):
            whole.setdefault(row["region"], {})[row["measure"]] = row
        common = self.common_names.get(name_key(name), "")
        content = self.common | {
            "name": name,
            "common": common,
            "summary": lead_sentence(whole.get(NATIONAL, {})),
            "regions": list(whole),
            "sensitive": sensitive,
            "results": results,
            "frames": frames,
            "unmapped": self._why_unmapped(name),
        }
        stamp = digest(
            (
                content | {key: table.to_csv() for key, table in tables.items()},
                __version__,
                code_version(render.__module__),
            )
        )
        page = folder / "index.html"
        if written := not (page.exists() and stamp.encode() in page.read_bytes()[:200]):
            canvas = self.maps.canvas[sensitive] if self.maps else None
            rows = {
                "trend_rows": tables["trends"].to_dict("records"),
                "adequacy_rows": tables["adequacy"].to_dict("records"),
            }
            write_bytes(page, render("species", root="../../", stamp=stamp, canvas=canvas, **content, **tables, **rows))
        _keep_only(folder, {page.name, *_images([frame for kind in frames.values() for frame in kind])})
        sparklines = {
            (region, measure): index_sparkline(index, measure)
            for measure in results.keys() & set(MEASURES)
            for region, index in results[measure]["index"].groupby("region")
        }
        indices = [found["index"].query(f"region == '{NATIONAL}'") for found in results.values()]
        return {
            "name": name,
            "common": common,
            "slug": folder.name,
            "written": written,
            "years": [year for index in indices for year in index["year"]],
            "trends": whole,
            "sparklines": sparklines,
        }

    def data_page(self) -> bytes:
        config = self.config
        guesses = [guess for path in self.job.ledgers for guess in Archive(path)["guesses"]]
        guesses += Archive(self.folder.archive("covariates"))["notes"] if config.has_grid else []
        fitted = {
            analysis: [name for name, found in self.results.items() if analysis in found]
            for analysis in config.analyses
        }
        text, references = methods(config, fitted)
        fits = {name: read_table(self.folder.table("fits", name)) for name in config.models}
        cleaning = read_table(self.folder.table("cleaning"))
        return render(
            "data",
            root="",
            methods=text,
            references=references,
            guesses=guesses,
            warnings=self.warnings,
            cleaning=cleaning,
            all_fits=fits,
            **self.common,
        )

    def overview(self, species: list[dict[str, Any]]) -> bytes:
        folder, richness = self.folder.report / "richness", None
        if self.maps and self.config.occupancy:
            richness = self.maps.richness(folder, any("occupancy" in self.results[name] for name in self.sensitive))
        _keep_only(folder, _images(richness["frames"]) if richness else ())
        years = [year for one in species for year in one["years"]] or [0]
        changes = read_table(self.folder.table("changes")) if species else None
        return render(
            "index",
            root="",
            years=(min(years), max(years)),
            regions=_region_files(species),
            n_warnings=len(self.warnings),
            news=None if changes is None else annual_report.since_last_run(changes, len(years)),
            richness=richness,
            nmixture=read_table(self.folder.table("fits", "nmixture")) if self.config.nmixture else None,
            **self._report_on(NATIONAL, species),
        )

    def region_page(self, region: str, species: list[dict[str, Any]]) -> bytes:
        return render("region", root="../", region=region, **self._report_on(region, species))

    def _report_on(self, region: str, species: list[dict[str, Any]]) -> dict[str, Any]:
        return self.common | {
            "species": species,
            "measures": self.measures,
            "tally": annual_report.tally(species, self.measures, region),
            "ranked": annual_report.ranked(species, self.measures, region),
            "indicators": self._table("indicators", []),
            "assessments": self._table("indicator_trends", []),
        }

    def effort_page(self) -> bytes:
        gaps, adequacy = self.maps.gaps() if self.maps else [], self.of_species["adequacy"]
        if self.maps:
            _keep_only(self.maps.shared, {*_images(gaps), *self.maps.visited.values()})
        return render(
            "effort",
            root="",
            gaps=gaps,
            canvas=self.maps.canvas[False] if self.maps else None,
            effort=self._table("effort", []),
            inadequate=adequacy[(adequacy["region"] == NATIONAL) & ~adequacy["adequate"].astype(bool)],
            **self.common,
        )

    def outlines(self) -> bytes:
        assert self.maps
        grid, mapped = self.maps.grid, self.config.has_study_area
        region_sets = Archive(self.folder.archive("covariates"))["region_sets"] if mapped else []
        return outline_script(grid, region_sets, metres_per_unit(grid.crs), with_land=mapped)


def _region_files(species: list[dict[str, Any]]) -> dict[str, str]:
    regions = {region for one in species for region in one["trends"]} - {NATIONAL}
    return {region: f"{slug(region)}.html" for region in sorted(regions)}


def run(job: Job) -> None:
    atlas, report = _Atlas(job), job.folder.report
    with ThreadPoolExecutor(job.threads) as pool:
        species = list(pool.map(atlas.species_page, sorted(atlas.results)))
    _keep_only(report / "species", {one["slug"] for one in species})
    for name in ASSETS:
        write_bytes(report / name, (SITE / name).read_bytes())
    if atlas.maps:
        write_bytes(report / "outlines.js", atlas.outlines())
    if atlas.measures:
        write_bytes(report / "effort.html", atlas.effort_page())
    regions = _region_files(species)
    for region, name in regions.items():
        write_bytes(report / "regions" / name, atlas.region_page(region, species))
    _keep_only(report / "regions", regions.values())
    write_bytes(report / "data.html", atlas.data_page())
    write_bytes(job.output, atlas.overview(species))
    logger.info("Wrote the pages of %d of %d species.", sum(one["written"] for one in species), len(species))
