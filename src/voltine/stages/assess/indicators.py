"""Assess each group's indicators, under every measure."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from voltine.analyses.registry import ANALYSES
from voltine.assessment.indicators.groups import Group, GroupIndicators, RegionalIndicator
from voltine.assessment.indicators.recipes import recipe_of
from voltine.assessment.indicators.results import IndicatorChange, IndicatorResult, IndicatorValues, SpeciesPart
from voltine.assessment.surveyed_series import series_years
from voltine.assessment.tables import labelled_rows, labelled_years
from voltine.config.assessment import Indicators, Trends
from voltine.config.base import ConfigPart
from voltine.config.running import Bootstrap
from voltine.config.tables import Species
from voltine.runtime.job import Job
from voltine.scheme.names import matching
from voltine.stages.assess.measures import regional_series
from voltine.store.work.indices import AdequacyLookup, Caveats, year_correlations


class Settings(ConfigPart):
    species: Species
    bootstrap: Bootstrap
    trends: Trends
    indicators: Indicators


@dataclass(frozen=True, slots=True)
class _IndicatorLabel:
    measure: str
    group: str
    region: str


@dataclass(frozen=True)
class _SpeciesFacts:
    """What a group needs to know of a species under one measure."""

    caveats: list[str]
    year_correlation: float


def write_indicators(job: Job, adequacy: AdequacyLookup, caveats: Caveats) -> None:
    """Write the indicators' tables from the species' indices."""
    settings = job.settings(Settings)
    correlations = year_correlations(job.read_table("year_correlations"))
    indicators = {}
    for measure in job.analyses:
        results = job.results(measure, object)
        facts = {
            name: _SpeciesFacts(caveats.names(measure, name), correlations[measure, name].typical) for name in results
        }
        groups = [_group(name, facts, settings) for name in settings.species.groups]
        for one in _indicators(measure, results, groups, settings, adequacy):
            indicators[_IndicatorLabel(measure, one.group, one.region)] = one.result
    _write_indicator_tables(job, indicators, settings, adequacy, caveats)


def _indicators(
    measure: str, results: dict[str, object], groups: list[Group], settings: Settings, adequacy: AdequacyLookup
) -> Iterator[RegionalIndicator]:
    """Assess every group in every region under one measure, with one species' replicates in memory at a time."""
    if not groups or not results:
        return
    analysis = ANALYSES[measure]
    assert analysis.measure
    members = [result for name, result in results.items() if any(name in group.species for group in groups)]
    years = np.concatenate([series_years(analysis.index_rows(result)) for result in members or results.values()])
    if not len(years):
        return
    if analysis.uses_replicates:
        n_replicates = settings.bootstrap.replicates
    else:
        n_replicates = max(len(analysis.measure.replicates(result)) for result in results.values())

    indicators = GroupIndicators(groups, np.unique(years), n_replicates)
    for species, result in results.items():
        if not indicators.groups_of(species):
            continue
        for region, series in regional_series(measure, result):
            indicators.add(species, region, series, adequate=adequacy.is_adequate(measure, species, region))
    yield from indicators.assess(settings.trends.spans)


def _group(name: str, facts: dict[str, _SpeciesFacts], settings: Settings) -> Group:
    """Gather a group's members among some species, and its settings."""
    own = settings.indicators.for_group(name)
    members = matching(settings.species.groups[name], list(facts))
    return Group(
        name=name,
        species=set(members),
        recipe=recipe_of(own.recipe, base_year=own.base_year, cap=own.cap, floor=own.floor),
        short_term=own.short_term,
        adequate_only=own.adequate_only,
        left_out={species for species in members if own.leaves_out(facts[species].caveats)},
        year_correlation=float(np.median([facts[species].year_correlation for species in members] or [0])),
    )


def _write_indicator_tables(
    job: Job,
    indicators: dict[_IndicatorLabel, IndicatorResult],
    settings: Settings,
    adequacy: AdequacyLookup,
    caveats: Caveats,
) -> None:
    values = {label: result.values for label, result in indicators.items()}
    job.write_table("indicators", labelled_years(_IndicatorLabel, IndicatorValues, values))

    changes = {label: result.changes for label, result in indicators.items()}
    trends = labelled_rows(_IndicatorLabel, IndicatorChange, changes)
    trends["recipe"] = [settings.indicators.for_group(group).recipe for group in trends["group"]]
    job.write_table("indicator_trends", trends)

    parts = {label: result.species for label, result in indicators.items()}
    species = labelled_rows(_IndicatorLabel, SpeciesPart, parts)
    species["adequate"] = list(map(adequacy.is_adequate, species["measure"], species["species"], species["region"]))
    job.write_table("indicator_species", species.assign(caveats=caveats.column(species)))
