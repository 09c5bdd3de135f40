"""What a species' page shows, and what the overviews keep of it."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Self

import pandas as pd

from voltine.analyses.registry import ANALYSES
from voltine.covariates.grid import NATIONAL
from voltine.report.caveats import Doubts
from voltine.report.figures import index_sparkline
from voltine.report.map_view import MapView
from voltine.report.sections import PageSection
from voltine.report.summary import lead_sentence
from voltine.report.trend_rows import SpeciesTrend
from voltine.scheme.surveyed_years import in_trends, years_in_trends


@dataclass(frozen=True, kw_only=True)
class TrendsShown:
    """A species' indices and trends under each of its measures, in the regions that may be shown."""

    indices: Mapping[str, pd.DataFrame]
    """Its rows of each measure's index table."""
    smoothed: pd.DataFrame
    rows: list[SpeciesTrend]
    why_inadequate: dict[tuple[str, str], str]
    """The reason for each measure and region whose data are inadequate."""
    doubts: dict[str, Doubts]
    """The caveats on each measure's national trend that has any."""

    @classmethod
    def of(
        cls,
        *,
        indices: Mapping[str, pd.DataFrame],
        trends: pd.DataFrame,
        smoothed: pd.DataFrame,
        adequacy: pd.DataFrame,
        checks: pd.DataFrame,
        is_sensitive: bool,
    ) -> Self:
        """Gather them from the species' rows of the tables."""
        inadequate = adequacy[~adequacy["adequate"].astype(bool)]
        why_inadequate = {(row.measure, row.region): row.reason for row in inadequate.itertuples()}
        doubts = {}
        for measure, rows in checks.groupby("measure", sort=False):
            if found := Doubts.of(rows, is_sensitive=is_sensitive):
                doubts[str(measure)] = found
        return cls(
            indices=indices,
            smoothed=smoothed,
            rows=SpeciesTrend.from_table(trends),
            why_inadequate=why_inadequate,
            doubts=doubts,
        )

    @property
    def of_whole_series(self) -> list[SpeciesTrend]:
        return [trend for trend in self.rows if trend.period == "whole"]

    @property
    def adequate(self) -> set[str]:
        """The measures for which the national data are adequate."""
        return {trend.measure for trend in self.of_whole_series if trend.region == NATIONAL and trend.adequate}

    @property
    def regions(self) -> list[str]:
        return list(dict.fromkeys(trend.region for trend in self.of_whole_series))


@dataclass(frozen=True, kw_only=True)
class SpeciesPage:
    """All that is on one species' page."""

    name: str
    common_name: str
    is_sensitive: bool
    trends: TrendsShown | None
    sections: list[PageSection]
    map: MapView | None
    why_unmapped: dict[str, str]
    """The reason for each analysis that could map it in no year."""

    @property
    def summary(self) -> str:
        """One sentence on its national trends."""
        whole_series = self.trends.of_whole_series if self.trends else []
        return lead_sentence([trend for trend in whole_series if trend.region == NATIONAL])

    def content(self) -> object:
        """Return all that it shows as plain values, to be hashed.

        The type of a table's column can depend on the other species' rows, and must not make a page look changed.
        """
        tables = [table for section in self.sections for table in section.tables.values()]
        trends = None
        if self.trends:
            tables += [*self.trends.indices.values(), self.trends.smoothed]
            notes = list(self.trends.why_inadequate.items()), self.trends.doubts
            trends = list(self.trends.indices), self.trends.rows, notes
        templates = [section.template for section in self.sections]
        values = [(list(table.columns), table.to_numpy(object).tolist()) for table in tables]
        return replace(self, trends=None, sections=[]), trends, templates, values


@dataclass(frozen=True, kw_only=True)
class SpeciesEntry:
    """What the front page and the regions' pages say of one species."""

    name: str
    common_name: str
    is_sensitive: bool
    analyses: list[str]
    """The analyses that give it an index."""
    only_regions: list[str] | None
    """The regions that may be shown, if it is sensitive."""
    years: list[int]
    """The year of each of its national index values, over all its analyses."""
    surveyed_years: dict[str, list[int]] = field(default_factory=dict)
    """The years that its trends rest on, by analysis."""
    trends: dict[str, dict[str, SpeciesTrend]]
    """Its trends over the whole series, by region and then by measure."""
    sparklines: dict[tuple[str, str], str]
    """The picture of each series, by region and measure."""

    def trend(self, region: str, measure: str) -> SpeciesTrend | None:
        """Return its trend over the whole series, if it has one in this region and measure."""
        return self.trends.get(region, {}).get(measure)

    def trends_in(self, region: str) -> list[SpeciesTrend]:
        """Return its trend under each measure in a region."""
        return list(self.trends.get(region, {}).values())

    def is_withheld_in(self, region: str) -> bool:
        """Return whether its results in a region could show its sites."""
        return self.only_regions is not None and region not in self.only_regions


def entry_of(page: SpeciesPage, indices: Mapping[str, pd.DataFrame], regions: set[str] | None) -> SpeciesEntry:
    """Make a species' entry in the overviews, from its page and its rows of each analysis's index table."""
    years = []
    sparklines = {}
    for analysis, index in indices.items():
        years += index.loc[index["region"] == NATIONAL, "year"].tolist()
        if ANALYSES[analysis].measure:
            for region, rows in index[in_trends(index)].groupby("region"):
                sparklines[str(region), analysis] = str(index_sparkline(rows, analysis))
    trends: dict[str, dict[str, SpeciesTrend]] = {}
    for trend in page.trends.of_whole_series if page.trends else ():
        trends.setdefault(trend.region, {})[trend.measure] = trend
    return SpeciesEntry(
        name=page.name,
        common_name=page.common_name,
        is_sensitive=page.is_sensitive,
        analyses=list(indices),
        only_regions=None if regions is None else sorted(regions),
        years=years,
        surveyed_years={analysis: years_in_trends(index) for analysis, index in indices.items()},
        trends=trends,
        sparklines=sparklines,
    )
