"""Join the species' trends and smoothed indices, and assess each group's indicators."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from voltine.analyses.registry import ANALYSES
from voltine.assessment import smoothing, trends
from voltine.assessment.indicators import tables as indicators
from voltine.assessment.indicators.chain import IndicatorChain
from voltine.assessment.indicators.recipes import recipe_of
from voltine.config.assessment import Indicators, Trends
from voltine.config.base import ConfigPart
from voltine.config.running import Bootstrap
from voltine.config.tables import Species
from voltine.inference.frames import stacked_columns
from voltine.runtime.job import Job
from voltine.scheme.names import matching
from voltine.stages.assess.measures import regional_series
from voltine.store.work.indices import assessed_species, read_adequacy

_OF_SPECIES, _OF_GROUP = ["measure", "species", "region"], ["measure", "group", "region"]
_SMOOTHED = [*_OF_SPECIES, *smoothing.COLUMNS, "adequate"]
_COLUMNS = {
    "trends": [*_OF_SPECIES, *trends.COLUMNS, "adequate"],
    "indicators": [*_OF_GROUP, *indicators.COLUMNS],
    "indicator_trends": [*_OF_GROUP, *indicators.TREND_COLUMNS, "recipe"],
    "indicator_species": [*_OF_GROUP, *indicators.SPECIES_COLUMNS, "adequate"],
}


class Settings(ConfigPart):
    species: Species
    bootstrap: Bootstrap
    trends: Trends
    indicators: Indicators


@dataclass
class _Assessment:
    config: Settings
    adequate: dict[tuple[str, str, str], bool]
    rows: dict[str, list[dict[str, Any]]] = field(default_factory=lambda: {name: [] for name in _COLUMNS})
    smoothed: list[dict[str, Any]] = field(default_factory=list)

    def add_species(self, measure: str, species: str, assessed: dict[str, Any]) -> None:
        for region, rows in assessed["trends"].items():
            adequate = self.adequate.get((measure, species, region), False)
            labels = {"measure": measure, "species": species, "region": region, "adequate": adequate}
            self.rows["trends"] += [labels | row for row in rows]
            if region in assessed["smoothed"]:
                self.smoothed.append(labels | assessed["smoothed"][region])

    def add_groups(self, measure: str, species: dict[str, object]) -> None:
        """In one pass, so that one species' replicates are held at a time."""
        names = list(species)
        members = {group: set(matching(patterns, names)) for group, patterns in self.config.species.groups.items()}
        all_years = (
            np.concatenate([ANALYSES[measure].index_rows(result)["year"] for result in species.values()])
            if members
            else np.zeros(0)
        )
        chains: dict[tuple[str, str], IndicatorChain] = {}
        for name, result in species.items():
            groups = [group for group in members if name in members[group]]
            for region, series in regional_series(measure, result) if groups else ():
                for group in () if series.barred else groups:
                    settings = self.config.indicators.for_group(group)
                    if (group, region) not in chains:
                        recipe = recipe_of(
                            settings.recipe, base_year=settings.base_year, cap=settings.cap, floor=settings.floor
                        )
                        chains[group, region] = IndicatorChain(all_years, self.config.bootstrap.replicates, recipe)
                    if self.adequate.get((measure, name, region)) or not settings.adequate_only:
                        chains[group, region].add(name, series)
        for (group, region), chain in chains.items():
            self._add_indicator(chain, measure=measure, group=group, region=region)

    def _add_indicator(self, chain: IndicatorChain, **labels: str) -> None:
        settings = self.config.indicators.for_group(labels["group"])
        found = indicators.indicator_of(chain, short_term=settings.short_term, periods=self.config.trends.spans)
        adequate = [
            self.adequate.get((labels["measure"], name, labels["region"]), False) for name in found.species["species"]
        ]
        self._add("indicators", labels, found.values)
        self._add("indicator_trends", labels | {"recipe": settings.recipe}, found.trends)
        self._add("indicator_species", labels, found.species.assign(adequate=adequate))

    def _add(self, name: str, labels: dict[str, Any], table: pd.DataFrame) -> None:
        self.rows[name] += [labels | row for row in table.to_dict("records")]


def run(job: Job) -> None:
    assessment = _Assessment(job.settings(Settings), read_adequacy(job.read_table("adequacy")))
    for measure in job.analyses:
        for species, assessed in assessed_species(job.inputs.all("parts"), measure):
            assessment.add_species(measure, species, assessed)
        assessment.add_groups(measure, job.results(measure, object))
    for name, rows in assessment.rows.items():
        job.write_table(name, pd.DataFrame(rows, columns=_COLUMNS[name]))
    job.write_table("smoothed", stacked_columns(assessment.smoothed, _SMOOTHED))
