"""What the front page and the regions' pages say about all the species together."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Self

import pandas as pd

from voltine.analyses.registry import ANALYSES
from voltine.covariates.grid import NATIONAL
from voltine.report.species_page import SpeciesEntry
from voltine.report.trend_rows import IndicatorTrend, SpeciesTrend
from voltine.scheme.names import matching

_LONGEST_LIST = 5


def without_withheld(table: pd.DataFrame, entries: list[SpeciesEntry]) -> pd.DataFrame:
    """Take out each sensitive species' rows for the regions whose results could show its sites."""
    if "species" not in table or "region" not in table:
        return table
    for entry in entries:
        if entry.only_regions is not None:
            table = table[(table["species"] != entry.name) | table["region"].isin(entry.only_regions)]
    return table


@dataclass(frozen=True, kw_only=True)
class ShownIndicator:
    """One group's indicator under one measure."""

    group: str
    measure: str
    values: pd.DataFrame
    """Its rows of `indicators.csv`."""
    trends: list[IndicatorTrend]


def shown_indicators(
    region: str,
    *,
    values: pd.DataFrame,
    trends: pd.DataFrame,
    groups: Mapping[str, list[str]],
    entries: list[SpeciesEntry],
) -> list[ShownIndicator]:
    """Pick out a region's indicators, less any that holds a species which is withheld there.

    That species' index would follow from the indicator and the other species' indices.
    """
    analyses_of_withheld = {entry.name: entry.analyses for entry in entries if entry.is_withheld_in(region)}
    shown = []
    for (group, measure), rows in values[values["region"] == region].groupby(["group", "measure"], sort=False):
        withheld_members = matching(groups[group], analyses_of_withheld)
        if any(measure in analyses_of_withheld[name] for name in withheld_members):
            continue
        is_own = (trends["group"] == group) & (trends["measure"] == measure) & (trends["region"] == region)
        own_trends = IndicatorTrend.from_table(trends[is_own])
        shown.append(ShownIndicator(group=group, measure=measure, values=rows, trends=own_trends))
    return shown


@dataclass(frozen=True, kw_only=True)
class RegionReport:
    """The species' trends and the groups' indicators in one region, or in the whole country."""

    region: str
    entries: list[SpeciesEntry]
    measures: list[str]
    indicators: list[ShownIndicator]

    def _trends(self, measure: str) -> list[tuple[SpeciesEntry, SpeciesTrend]]:
        """Pair each species that has a trend here with that trend."""
        pairs = []
        for entry in self.entries:
            if trend := entry.trend(self.region, measure):
                pairs.append((entry, trend))
        return pairs

    def winners_and_losers(self) -> dict[str, list[tuple[SpeciesEntry, SpeciesTrend]]]:
        """List the fastest clear changes a year among the species with adequate data, under a heading for each kind."""
        lists = {}
        for measure in self.measures:
            rated = [
                (entry, trend) for entry, trend in self._trends(measure) if trend.adequate and pd.notna(trend.rate)
            ]
            for verdict, word in (("increase", "rising"), ("decline", "falling")):
                clear = [(entry, trend) for entry, trend in rated if trend.verdict == verdict]
                clear.sort(key=lambda pair: pair[1].rate, reverse=verdict == "increase")
                if clear:
                    lists[f"{measure.capitalize()} {word}"] = clear[:_LONGEST_LIST]
        return lists

    def tally(self) -> str:
        """Say how many species rose and fell under each measure."""
        sentences = []
        for measure in self.measures:
            verdicts = Counter(
                trend.verdict if trend.adequate else "not assessed" for _, trend in self._trends(measure)
            )
            sentence = (
                f"In {ANALYSES[measure].title}, {verdicts['increase']} species rose, {verdicts['decline']} fell and "
                f"{verdicts['no clear change']} showed no clear change"
            )
            if verdicts["not assessed"]:
                sentence += f", and {verdicts['not assessed']} cannot be judged"
            sentences.append(f"{sentence}.")
        return " ".join(sentences)


@dataclass(frozen=True, kw_only=True)
class News:
    """What has become of the national index values since the last run."""

    is_first_run: bool
    n_added: int
    added_years: list[int]
    n_removed: int
    n_revised: int
    largest_revisions: pd.DataFrame

    @classmethod
    def of(cls, changes: pd.DataFrame, *, n_values: int) -> Self:
        """Sum up `changes.csv`, given the number of national values that there are now."""
        national = changes[changes["region"] == NATIONAL]
        added = national[national["change"] == "added"]
        revised = national[national["change"] == "changed"]
        sized = revised.assign(size=revised["difference"].abs().astype(float)).dropna(subset="size")
        largest = sized.sort_values("size", ascending=False).drop_duplicates(["species", "measure"])
        return cls(
            is_first_run=len(added) >= n_values,
            n_added=len(added),
            added_years=sorted(set(added["year"])),
            n_removed=int((national["change"] == "removed").sum()),
            n_revised=len(revised),
            largest_revisions=largest[:_LONGEST_LIST],
        )
