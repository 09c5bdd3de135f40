"""Write a batch of species' pages of the atlas. A page is written again only if something on it has changed."""

import logging
from collections.abc import Iterable
from pathlib import Path

import pandas as pd

from voltine import __version__
from voltine.analyses.declarations import TableSection
from voltine.analyses.registry import ANALYSES, TABLE_SETS
from voltine.config.base import ConfigPart
from voltine.config.running import Report
from voltine.config.tables import Species
from voltine.readers.tables.common_names import read_common_names
from voltine.report.frames.frame import file_names
from voltine.report.frames.years import why_never_mapped
from voltine.report.pages import render
from voltine.report.sections import PageSection, section_of_tables
from voltine.report.shown_regions import shown_regions, within
from voltine.report.species_map import species_map
from voltine.report.species_page import SpeciesEntry, SpeciesPage, TrendsShown, entry_of
from voltine.runtime.code_version import code_version
from voltine.runtime.job import Job
from voltine.scheme.names import name_key
from voltine.scheme.taxa import sensitive_names
from voltine.stages.publish.atlas_sources import open_cubes, open_sources, site_of
from voltine.store.atomic import write_bytes
from voltine.store.packing import digest
from voltine.store.tables import read_table
from voltine.store.work.archive import write_archive
from voltine.store.work.counts import Counted
from voltine.store.work.covariates import Gridded
from voltine.store.work.species import species_members

logger = logging.getLogger(__name__)

_STAMP_WITHIN_BYTES = 200
"""A page has its stamp in its opening tag."""


class Settings(ConfigPart):
    report: Report
    species: Species


def run(job: Job) -> None:
    """Bring each species' page up to date, and store its entry for the overviews."""
    pages = _Pages(job, job.settings(Settings))
    entries = job.progress.counting(pages.update(name) for name in job.species)
    write_archive(job.outputs.one("entries"), species_members(job.species, entries))
    write_bytes(job.outputs.one("stamp"), b"")
    logger.info("Wrote the pages of %d of %d species.", pages.n_written, len(job.species))


class _Pages:
    """Holds what the pages of a batch share."""

    def __init__(self, job: Job, settings: Settings) -> None:
        self.job = job
        self.n_written = 0
        self.results = {name: job.results(name, object) for name in job.analyses}
        self.sensitive = set(sensitive_names(settings.species.sensitive, settings.species.synonyms, job.species))
        self.gridded = Gridded.read_optional(job.inputs.optional("covariates"))
        self.sources = open_sources(job, settings.report, settings.species, self.gridded, open_cubes(job))
        self.site = site_of(job, settings.report)
        species_table = settings.report.species_table
        self.common_names = read_common_names(species_table, settings.species.synonyms) if species_table else {}
        sections = [TABLE_SETS[name].section for name in job.table_sets]
        self.table_sections: list[TableSection] = [one for one in sections if one and one.page == "species"]
        self._tables: dict[str, pd.DataFrame] = {}

    def update(self, name: str) -> SpeciesEntry:
        """Bring a species' folder up to date, and return its entry in the overviews."""
        is_sensitive = name in self.sensitive
        regions = self._shown_regions(name) if is_sensitive else None
        results = {analysis: of_batch[name] for analysis, of_batch in self.results.items() if name in of_batch}
        indices = {
            analysis: within(ANALYSES[analysis].index_rows(result), regions)
            for analysis, result in results.items()
            if ANALYSES[analysis].index
        }
        shown = {analysis: result for analysis, result in results.items() if _is_shown(analysis, is_sensitive)}
        trends = self._trends(name, indices, regions)
        quality = self._map_quality(name, shown)
        adequate = trends.adequate if trends else set()
        page = SpeciesPage(
            name=name,
            common_name=self.common_names.get(name_key(name), ""),
            is_sensitive=is_sensitive,
            trends=trends,
            sections=[*self._result_sections(shown, regions), *self._table_sections(name, regions)],
            map=species_map(self.sources, name, shown, quality=quality, adequate=adequate, is_sensitive=is_sensitive),
            why_unmapped={analysis: why for analysis, table in quality.items() if (why := why_never_mapped(table))},
        )
        self._write(page)
        return entry_of(page, indices, regions)

    def _shown_regions(self, species: str) -> set[str]:
        counted = Counted.read_optional(self.job.inputs.optional("clean_counts"), self.gridded)
        return shown_regions(species, self.sources.records, counted, self.gridded)

    def _rows(self, table: str, species: str, regions: set[str] | None = None) -> pd.DataFrame:
        """Return a species' rows of a table among the inputs. The table is read once for the whole batch."""
        if table not in self._tables:
            self._tables[table] = read_table(self.job.inputs.table(table), species=self.job.species)
        of_batch = self._tables[table]
        return within(of_batch[of_batch["species"] == species], regions).reset_index(drop=True)

    def _trends(self, species: str, indices: dict[str, pd.DataFrame], regions: set[str] | None) -> TrendsShown | None:
        of_measures = {name: index for name, index in indices.items() if ANALYSES[name].measure}
        if not of_measures:
            return None
        return TrendsShown.of(
            indices=of_measures,
            trends=self._rows("trends", species, regions),
            smoothed=self._rows("smoothed", species, regions),
            adequacy=self._rows("adequacy", species, regions),
            checks=self._rows("checks", species),
            is_sensitive=species in self.sensitive,
        )

    @staticmethod
    def _result_sections(results: dict[str, object], regions: set[str] | None) -> Iterable[PageSection]:
        """Yield each analysis's section, with only the rows of `regions` if that is not None."""
        for analysis, result in results.items():
            section = ANALYSES[analysis].section
            assert section
            tables = {name: within(table, regions) for name, table in section.tables(result).items()}
            yield PageSection(section.template, tables)

    def _table_sections(self, species: str, regions: set[str] | None) -> Iterable[PageSection]:
        for declared in self.table_sections:
            if species in self.sensitive and not declared.safe_for_sensitive:
                continue
            tables = {table: self._rows(table, species, regions) for table in declared.tables}
            yield from section_of_tables(declared, tables)

    def _map_quality(self, species: str, analyses: Iterable[str]) -> dict[str, pd.DataFrame]:
        """Return a species' rows of the table of how its maps went, for each analysis that has such a table."""
        declared = {analysis: ANALYSES[analysis].maps for analysis in analyses}
        return {
            analysis: self._rows(maps.quality_table, species)
            for analysis, maps in declared.items()
            if maps and maps.quality_table
        }

    def _write(self, page: SpeciesPage) -> None:
        path = self.job.folder.species_page(page.name)
        stamp = digest((self.site, page.content(), __version__, code_version(__name__)))
        if not _has_stamp(path, stamp):
            write_bytes(path, render("species", self.site, root="../../", stamp=stamp, page=page))
            self.n_written += 1
        map_files = file_names(page.map.frames()) if page.map else []
        self.job.folder.manifest.keep_only(path.parent, {path.name, *map_files})


def _is_shown(analysis: str, is_sensitive: bool) -> bool:
    """Return whether a species' page has a section on an analysis. Without one, its maps are not drawn either."""
    section = ANALYSES[analysis].section
    return section is not None and (section.safe_for_sensitive or not is_sensitive)


def _has_stamp(page: Path, stamp: str) -> bool:
    return page.exists() and stamp.encode() in page.read_bytes()[:_STAMP_WITHIN_BYTES]
