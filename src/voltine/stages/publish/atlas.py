"""Write the atlas's front page and the others that speak of all the species."""

import functools
from collections.abc import Iterator

import pandas as pd

from voltine.analyses.occupancy.declaration import OCCUPANCY
from voltine.analyses.selection import Selection
from voltine.config import Config
from voltine.covariates.grid import NATIONAL
from voltine.report.annual_report import News, RegionReport, shown_indicators, without_withheld
from voltine.report.frames.dots import coverage_layers
from voltine.report.frames.frame import Frame, file_names
from voltine.report.frames.records import gaps_layer
from voltine.report.map_view import MapView
from voltine.report.marks import SHARED_FOLDER
from voltine.report.methods import methods
from voltine.report.outlines import outline_script
from voltine.report.pages import SITE, render
from voltine.report.safe_regions import SMALLEST_REGION_KM2
from voltine.report.sections import PageSection, section_of_tables
from voltine.report.species_page import SpeciesEntry
from voltine.report.transects.places import overview_layer
from voltine.report.where_to_look import WhereToLook, where_to_look
from voltine.runtime.job import Job
from voltine.scheme.taxa import sensitive_names
from voltine.stages.publish.atlas_sources import open_cubes, open_sources, site_of
from voltine.stages.publish.run_warnings import run_warnings
from voltine.store.atomic import write_bytes
from voltine.store.folder import ATLAS_ASSETS, NEXT_SQUARES, slug
from voltine.store.tables import write_table
from voltine.store.work.covariates import Gridded
from voltine.store.work.sources import read_public_account
from voltine.store.work.species import load_species


def run(job: Job) -> None:
    """Write the shared pages, and remove those that the run no longer has. The front page comes last."""
    atlas = _Atlas(job, job.settings(Config))
    report = job.folder.report
    manifest = job.folder.manifest
    manifest.keep_only(report / "species", {slug(entry.name) for entry in atlas.entries})
    for name in ATLAS_ASSETS:
        write_bytes(report / name, (SITE / name).read_bytes())
    write_bytes(report / "outlines.js", atlas.outlines())
    if atlas.site.has_effort:
        write_bytes(report / "effort.html", atlas.effort_page())
        write_bytes(report / "next.html", atlas.next_page())
    else:
        manifest.remove(report / "effort.html")
        manifest.remove(report / "next.html")
    if atlas.where_to_look:
        table = atlas.where_to_look.table
        write_table(report / NEXT_SQUARES, table.assign(data="simulated") if job.simulated else table)
    else:
        manifest.remove(report / NEXT_SQUARES)
    manifest.keep_only(report / SHARED_FOLDER, atlas.write_shared_maps())
    if not atlas.site.has_transects:
        manifest.remove(job.folder.sites_index.parent)
    for region, name in atlas.region_files.items():
        write_bytes(report / "regions" / name, atlas.region_page(region))
    manifest.keep_only(report / "regions", atlas.region_files.values())
    write_bytes(report / "data.html", atlas.data_page())
    write_bytes(job.outputs.one("front_page"), atlas.front_page())


class _Atlas:
    """Holds what the shared pages are made from, and renders each of them."""

    def __init__(self, job: Job, config: Config) -> None:
        self.job = job
        self.config = config
        self.selection = Selection(config)
        self.measures = list(self.selection.measures)
        self.entries = load_species(job.inputs.all("parts"), SpeciesEntry)
        self.sensitive = {entry.name for entry in self.entries if entry.is_sensitive}
        self.accounts = [read_public_account(path) for path in job.inputs.all("ledgers")]
        self.gridded = Gridded.read_optional(job.inputs.optional("covariates"))
        self.sources = open_sources(job, config.report, config.species, self.gridded, open_cubes(job))
        self.site = site_of(job, config.report)
        self._table = functools.cache(job.read_table)

    @functools.cached_property
    def region_files(self) -> dict[str, str]:
        """The file of each region in which some species has a trend."""
        regions = {region for entry in self.entries for region in entry.trends} - {NATIONAL}
        return {region: self.job.folder.region_page(region).name for region in sorted(regions)}

    @functools.cached_property
    def warnings(self) -> list[str]:
        """The warnings of the inputs, of the covariates, and of the species that are not sensitive."""
        return run_warnings(self.job, self.accounts, self.gridded, hidden_species=self.sensitive)

    def _without_sensitive(self, table: pd.DataFrame) -> pd.DataFrame:
        """Take out the sensitive species' rows. How their fits went depends on where they were found."""
        if "species" not in table:
            return table
        settings = self.config.species
        sensitive = sensitive_names(settings.sensitive, settings.synonyms, table["species"].dropna().unique())
        return table[~table["species"].isin(sensitive)]

    @staticmethod
    def _recorded_years(entries: list[SpeciesEntry]) -> set[int]:
        """Return the years that were surveyed for the occupancy of any of some species."""
        return {year for entry in entries for year in entry.surveyed_years.get(OCCUPANCY.name, [])}

    @functools.cached_property
    def where_to_look(self) -> WhereToLook | None:
        """The squares that are worth a visit, if there are any."""
        if not self.site.has_effort:
            return None
        cover = {}
        regions = None
        if self.gridded and self.config.has_study_area:
            last_year = max((year for _, year in self.gridded.contents.yearly_surfaces), default=0)
            habitats = self.config.land_cover.classes if self.config.land_cover else {}
            cover = {name: self.gridded.covariate(last_year, name).values / 100 for name in habitats}
            regions = next(iter(self.gridded.region_sets), None)
        return where_to_look(self.sources, self.entries, cover, regions)

    @functools.cached_property
    def gaps(self) -> list[Frame]:
        """The maps of the cells that were visited in each few years."""
        pictures = self.sources.pictures
        public = [entry for entry in self.entries if not entry.is_sensitive]
        return pictures.gaps(self._recorded_years(public)) if pictures else []

    def write_shared_maps(self) -> list[str]:
        """Write the files that the maps of several pages show, and return their names."""
        sources = self.sources
        names = file_names(self.gaps) + (sources.pictures.draw_visited() if sources.pictures else [])
        squares = [one.places for one in (sources.squares, sources.dots, self.where_to_look) if one]
        by_name = {places.file_name: places for places in [*squares, sources.sites] if places}
        for name, places in by_name.items():
            write_bytes(self.job.folder.report / SHARED_FOLDER / name, places.script())
        return [*names, *by_name]

    def _front_map(self) -> MapView | None:
        """Draw the map of all the records, of richness and of the transects."""
        sources = self.sources
        folder = self.job.folder.report / "richness"
        richness = sources.pictures.richness(folder, self._recorded_years(self.entries)) if sources.pictures else None
        self.job.folder.manifest.keep_only(folder, file_names(richness.timeline.frames) if richness else ())
        layers = coverage_layers(sources.squares, "") if sources.squares else []
        if richness:
            layers.append(richness)
        if sources.transects and sources.sites:
            layers.append(overview_layer(sources.transects, sources.sites, ""))
        is_coarse = bool(richness and sources.pictures and sources.pictures.has_sensitive_richness)
        return sources.view(layers, is_sensitive=is_coarse)

    def front_page(self) -> bytes:
        years = [year for entry in self.entries for year in entry.years]
        surveyed = [year for entry in self.entries for own in entry.surveyed_years.values() for year in own]
        return render(
            "index",
            self.site,
            root="",
            years=surveyed,
            regions=self.region_files,
            n_warnings=len(self.warnings),
            report=self._report_on(NATIONAL),
            news=News.of(self._table("changes"), n_values=len(years)) if self.selection.indexed else None,
            map=self._front_map(),
            effort=self._table("effort").query("region == @NATIONAL") if self.site.has_effort else None,
            sections=list(self._front_sections()),
        )

    def _front_sections(self) -> Iterator[PageSection]:
        for table_set in self.selection.table_sets.values():
            declared = table_set.section
            if declared is None or declared.page != "front":
                continue
            tables = {name: self._table(name) for name in declared.tables}
            if declared.safe_for_sensitive:
                tables = {name: without_withheld(table, self.entries) for name, table in tables.items()}
            else:
                tables = {name: self._without_sensitive(table) for name, table in tables.items()}
            yield from section_of_tables(declared, tables)

    def region_page(self, region: str) -> bytes:
        report = self._report_on(region)
        return render("region", self.site, root="../", report=report, has_sensitive=bool(self.sensitive))

    def _report_on(self, region: str) -> RegionReport:
        indicators = []
        if self.measures:
            indicators = shown_indicators(
                region,
                values=self._table("indicators"),
                trends=self._table("indicator_trends"),
                groups=self.config.species.groups,
                entries=self.entries,
            )
        return RegionReport(region=region, entries=self.entries, measures=self.measures, indicators=indicators)

    def effort_page(self) -> bytes:
        adequacy = self._without_sensitive(self._table("adequacy"))
        national = adequacy[adequacy["region"] == NATIONAL]
        return render(
            "effort",
            self.site,
            root="",
            map=self.sources.view([gaps_layer(self.gaps)] if self.gaps else []),
            effort=self._table("effort"),
            inadequate=national[~national["adequate"].astype(bool)],
        )

    def next_page(self) -> bytes:
        found = self.where_to_look
        view = self.sources.view(found.layers) if found else None
        return render("next", self.site, root="", found=found, map=view, download=NEXT_SQUARES)

    def data_page(self) -> bytes:
        guesses = [guess for account in self.accounts for guess in account.guesses]
        if self.gridded:
            guesses += self.gridded.contents.notes
        declarations = self.selection.analyses | self.selection.table_sets
        fits = {name: self._without_sensitive(self._table(one.fits)) for name, one in declarations.items() if one.fits}
        results = {name: self.job.results(name, object) for name in self.selection.analyses}
        return render(
            "data",
            self.site,
            root="",
            methods=methods(self.selection, results, self.sensitive),
            guesses=guesses,
            warnings=self.warnings,
            cleaning=pd.concat([account.summary for account in self.accounts]),
            all_fits=fits,
        )

    def outlines(self) -> bytes:
        """Write the script that draws the coast and the regions' borders, if a map defines them."""
        smallest_km2 = SMALLEST_REGION_KM2 if self.config.species.sensitive else 0
        if self.gridded and self.config.has_study_area:
            return outline_script(self.gridded.grid, self.gridded.region_sets, smallest_km2=smallest_km2)
        return outline_script(None, [], smallest_km2=smallest_km2)
