"""Write the atlas's front page and the others that speak of all the species."""

import functools
from typing import Any

import pandas as pd

from voltine.config import Config
from voltine.covariates.geometry import metres_per_unit
from voltine.covariates.grid import NATIONAL
from voltine.report import annual_report
from voltine.report.map_files import AtlasMaps, file_names
from voltine.report.methods import methods
from voltine.report.outlines import outline_script
from voltine.report.pages import SITE, render, site_context
from voltine.report.safe_regions import SMALLEST_REGION_KM2
from voltine.runtime.job import Job
from voltine.scheme.names import matching
from voltine.scheme.taxa import sensitive_names
from voltine.store.atomic import write_bytes
from voltine.store.folder import ATLAS_ASSETS, ResultFolder
from voltine.store.tables import read_table
from voltine.store.work.archive import Archive, species_results
from voltine.store.work.sources import PublicAccount


class _Atlas:
    def __init__(self, job: Job) -> None:
        self.job, self.config, self.folder = job, Config(**vars(job.config)), job.folder
        self.measures = self.config.measures
        self.maps = AtlasMaps.of(
            self.folder, self.measures, self.config.species, has_study_area=self.config.has_study_area
        )
        self.common = site_context(
            self.config.report, simulated=job.scheme.simulated, has_maps=bool(self.maps), has_effort=bool(self.measures)
        )
        self.accounts: list[PublicAccount] = [Archive(path)["public"] for path in job.ledgers]
        fitted = [results for analysis in job.analyses for results in job.results(analysis)]
        settings = self.config.species
        self.sensitive = sensitive_names(settings.sensitive, settings.synonyms, {results.name for results in fitted})
        self.warnings = [warning for account in self.accounts for warning in account.warnings]
        self.warnings += Archive(self.folder.archive("covariates"))["warnings"] if self.config.has_grid else []
        for results in (results for results in fitted if results.name not in self.sensitive):
            self.warnings += results.get("warnings") or []
        self._table = functools.cache(self._assessment)

    def _without_sensitive(self, table: pd.DataFrame) -> pd.DataFrame:
        """How a sensitive species' fits went depends on where it was found, so only its own page says."""
        return table[~table["species"].isin(self.sensitive)]

    def _assessment(self, name: str) -> pd.DataFrame:
        return read_table(self.folder.table(name)) if self.measures else pd.DataFrame()

    def data_page(self) -> bytes:
        config = self.config
        guesses = [guess for account in self.accounts for guess in account.guesses]
        guesses += Archive(self.folder.archive("covariates"))["notes"] if config.has_grid else []
        fitted = {analysis: [results.name for results in self.job.results(analysis)] for analysis in config.analyses}
        text, references = methods(config, fitted)
        fits = {name: self._without_sensitive(read_table(self.folder.table("fits", name))) for name in config.models}
        cleaning = pd.concat([account.summary for account in self.accounts])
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
            richness = self.maps.richness(folder)
        self.folder.manifest.keep_only(folder, file_names(richness["frames"]) if richness else ())
        years = [year for one in species for year in one["years"]] or [0]
        changes = read_table(self.folder.table("changes")) if species else None
        return render(
            "index",
            root="",
            years=(min(years), max(years)),
            regions=_region_files(self.folder, species),
            n_warnings=len(self.warnings),
            news=None if changes is None else annual_report.since_last_run(changes, len(years)),
            richness=richness,
            nmixture=read_table(self.folder.table("fits", "nmixture")) if self.config.nmixture else None,
            **self._report_on(NATIONAL, species),
        )

    def region_page(self, region: str, species: list[dict[str, Any]]) -> bytes:
        has_sensitive = bool(self.sensitive)
        return render(
            "region", root="../", region=region, has_sensitive=has_sensitive, **self._report_on(region, species)
        )

    def _report_on(self, region: str, species: list[dict[str, Any]]) -> dict[str, Any]:
        return self.common | {
            "species": species,
            "measures": self.measures,
            "tally": annual_report.tally(species, self.measures, region),
            "ranked": annual_report.ranked(species, self.measures, region),
            "indicators": self._indicators(region, species),
            "assessments": self._table("indicator_trends"),
        }

    def _indicators(self, region: str, species: list[dict[str, Any]]) -> pd.DataFrame:
        """The indicators, less any whose species is withheld in the region. Its index would follow from the others'."""
        table = self._table("indicators")
        withheld = {one["name"]: one["measures"] for one in species if region not in (one["only_regions"] or [region])}
        for group, patterns in self.config.species.groups.items():
            for name in matching(patterns, withheld):
                table = table[~((table["group"] == group) & table["measure"].isin(withheld[name]))]
        return table

    def effort_page(self) -> bytes:
        gaps, adequacy = self.maps.gaps() if self.maps else [], self._without_sensitive(self._table("adequacy"))
        if self.maps:
            self.folder.manifest.keep_only(self.maps.shared, {*file_names(gaps), *self.maps.draw_visited()})
        return render(
            "effort",
            root="",
            gaps=gaps,
            canvas=self.maps.canvas[False] if self.maps else None,
            effort=self._table("effort"),
            inadequate=adequacy[(adequacy["region"] == NATIONAL) & ~adequacy["adequate"].astype(bool)],
            **self.common,
        )

    def outlines(self) -> bytes:
        assert self.maps
        grid, mapped = self.maps.grid, self.config.has_study_area
        region_sets = Archive(self.folder.archive("covariates"))["region_sets"] if mapped else []
        smallest = SMALLEST_REGION_KM2 if self.config.species.sensitive else 0
        return outline_script(grid, region_sets, metres_per_unit(grid.crs), with_land=mapped, smallest_km2=smallest)


def _region_files(folder: ResultFolder, species: list[dict[str, Any]]) -> dict[str, str]:
    regions = {region for one in species for region in one["trends"]} - {NATIONAL}
    return {region: folder.region_page(region).name for region in sorted(regions)}


def run(job: Job) -> None:
    atlas, report = _Atlas(job), job.folder.report
    species = [part["entry"] for part in species_results(job.parts)]
    manifest = job.folder.manifest
    manifest.keep_only(report / "species", {one["slug"] for one in species})
    for name in ATLAS_ASSETS:
        write_bytes(report / name, (SITE / name).read_bytes())
    if atlas.maps:
        write_bytes(report / "outlines.js", atlas.outlines())
    else:
        manifest.remove(report / "outlines.js")
        manifest.remove(report / "maps")
    if atlas.measures:
        write_bytes(report / "effort.html", atlas.effort_page())
    else:
        manifest.remove(report / "effort.html")
    regions = _region_files(job.folder, species)
    for region, name in regions.items():
        write_bytes(report / "regions" / name, atlas.region_page(region, species))
    manifest.keep_only(report / "regions", regions.values())
    write_bytes(report / "data.html", atlas.data_page())
    write_bytes(job.output, atlas.overview(species))
