"""Build the atlas. A species' page is written again only if something on it has changed."""

import logging
from collections.abc import Collection
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

import pandas as pd

from voltine import __version__
from voltine.config import MEASURES, Config
from voltine.covariates.grid import NATIONAL
from voltine.report.map_files import AtlasMaps, Frame
from voltine.report.methods import methods
from voltine.report.pages import ASSETS, SITE, render
from voltine.runtime.code_version import code_version
from voltine.runtime.job import Job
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
_VERDICTS = ["decline", "no clear change", "increase"]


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
        self.maps = AtlasMaps.of(self.folder, self.measures)
        self.of_species = {
            name: self._table(name, ["measure", "species", "region", "period"])
            for name in ("trends", "smoothed", "adequacy", "red_list")
        }
        self.map_quality = self._table("abundance_maps", ["species"]) if self.config.abundance else None
        self.common = {
            "title": self.config.report.title,
            "credit": self.config.report.credit,
            "simulated": job.scheme.simulated,
        }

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
        trends = tables["trends"]
        content = self.common | {
            "name": name,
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
            write_bytes(page, render("species", root="../../", stamp=stamp, canvas=canvas, **content, **tables))
        _keep_only(folder, {page.name, *_images([frame for kind in frames.values() for frame in kind])})
        whole = trends[(trends["region"] == NATIONAL) & (trends["period"] == "whole")]
        indices = {
            analysis: tables["index"][tables["index"]["region"] == NATIONAL] for analysis, tables in results.items()
        }
        return {
            "name": name,
            "slug": folder.name,
            "written": written,
            "indices": indices,
            "trends": {row["measure"]: row for row in whole.to_dict("records")},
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
            warnings=run_warnings(self.job.inputs_with_warnings, self.job.work_files),
            cleaning=cleaning,
            effort=self._table("effort", ["source", "region"]),
            all_fits=fits,
            **self.common,
        )

    def overview(self, species: list[dict[str, Any]]) -> bytes:
        folder, richness = self.folder.report / "richness", None
        if self.maps and self.config.occupancy:
            richness = self.maps.richness(folder, any("occupancy" in self.results[name] for name in self.sensitive))
        _keep_only(folder, _images(richness["frames"]) if richness else ())
        years = [year for one in species for index in one["indices"].values() for year in index["year"]] or [0]
        return render(
            "index",
            root="",
            species=species,
            years=(min(years), max(years)),
            measures=self.measures,
            order=_VERDICTS,
            assessments=self._table("indicator_trends", []),
            indicators=self._table("indicators", []),
            richness=richness,
            nmixture=read_table(self.folder.table("fits", "nmixture")) if self.config.nmixture else None,
            **self.common,
        )


def run(job: Job) -> None:
    atlas, report = _Atlas(job), job.folder.report
    with ThreadPoolExecutor(job.threads) as pool:
        species = list(pool.map(atlas.species_page, sorted(atlas.results)))
    _keep_only(report / "species", {one["slug"] for one in species})
    for name in ASSETS:
        write_bytes(report / name, (SITE / name).read_bytes())
    write_bytes(report / "data.html", atlas.data_page())
    write_bytes(job.output, atlas.overview(species))
    logger.info("Wrote the pages of %d of %d species.", sum(one["written"] for one in species), len(species))
