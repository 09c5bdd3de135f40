"""Gather what the checks read of each species' trend, from the work files."""

import functools
import re
from dataclasses import replace

import numpy as np
import pandas as pd

from voltine.abundance.result import AbundanceResult
from voltine.abundance.visit_columns import METHOD, MONTH, OBSERVER
from voltine.analyses.abundance.site_columns import site_weights
from voltine.assessment.trend_checks.published import Published
from voltine.assessment.trend_checks.subjects import CountSubject, IndexSubject, RecordSubject
from voltine.config.abundance import Abundance
from voltine.inference.arrays import Array
from voltine.occupancy.result import OccupancyResult
from voltine.occupancy.rows import SOURCE
from voltine.occupancy.sightings import Sightings
from voltine.occupancy.space_time.fair_lists import unfair_visits
from voltine.occupancy.space_time.histories import SpeciesVisits
from voltine.occupancy.space_time.spec import ALONE, SOURCE_LABEL
from voltine.readers.files.header import header_key
from voltine.runtime.job import Job
from voltine.store.work.counts import EFFORT, Counted, Transects
from voltine.store.work.covariates import Gridded
from voltine.store.work.records import Recorded

_OF_PEOPLE = re.compile(r"warden|ranger|lead|coordinat|organi[sz]er|manager|keeper|champion|teller|adopt")
"""A reason prints a column's levels, so one whose name suggests people is not read."""


class Subjects:
    """Holds the records and the counts that a batch's species share."""

    def __init__(self, job: Job) -> None:
        self._job = job

    def of(self, species: str, result: object, published: Published) -> IndexSubject:
        """Return a trend with its visits, or with its index alone if the measure has no other checks."""
        if isinstance(result, AbundanceResult):
            settings = self._job.section("abundance", Abundance).for_species(species)
            return count_subject(published, species, self._counted.transects_of(species), settings, result.effects)
        if isinstance(result, OccupancyResult):
            sightings = self._recorded.sightings(species, result.inside, by_observer=True)
            return record_subject(published, sightings, result)
        return IndexSubject(published=published)

    @functools.cached_property
    def _counted(self) -> Counted:
        gridded = Gridded.read_optional(self._job.inputs.optional("covariates"))
        return Counted(self._job.inputs.one("clean_counts"), gridded)

    @functools.cached_property
    def _recorded(self) -> Recorded:
        return Recorded(self._job.inputs.one("clean_records"))


def count_subject(
    published: Published, species: str, transects: Transects, settings: Abundance, effects: pd.DataFrame
) -> CountSubject:
    """Join an abundance trend with the walks and the annual totals of its years, given its table of `effects`."""
    walks, totals = transects.frames(species, settings.years, covariates=())
    date = pd.factorize(walks[MONTH if transects.by_month else "week"])[0] + 1
    visits = pd.concat([walks.assign(date=date), totals.assign(date=0)])
    visits = visits[visits["year"].isin(published.series.years)]
    method = pd.factorize(visits[METHOD], use_na_sentinel=False)[0] if METHOD in visits else np.zeros(len(visits), int)
    return CountSubject(
        published=published,
        site=visits["site"].cat.codes.to_numpy(np.intp),
        year=visits["year"].to_numpy(np.intp),
        found=visits["count"].to_numpy(),
        recorder=visits[OBSERVER].to_numpy() if OBSERVER in visits else None,
        date=visits["date"].to_numpy(np.intp),
        method=method,
        visit_effort=visits[EFFORT].to_numpy(float),
        allows_for_observers=bool(((effects["effect"] == "observer") & (effects["status"] == "ok")).any()),
        site_names=transects.sites["site"].to_numpy(),
        site_levels=_site_levels(transects),
        given_weights=_given_weights(transects, settings),
    )


def _site_levels(transects: Transects) -> dict[str, pd.Categorical]:
    """Sort the sites by each set of regions, and by each of their columns that is text or has just two values."""
    levels = {}
    for column, values in transects.sites.drop(columns=["site", "x", "y"]).items():
        has_levels = not pd.api.types.is_numeric_dtype(values) or values.nunique() == 2
        if has_levels and not _OF_PEOPLE.search(header_key(str(column))):
            levels[str(column)] = pd.Categorical(values.convert_dtypes())  # so that a code of 1 is not 1.0
    regions = transects.regions
    for number, of_zone in enumerate(regions.region_of_zone.T):
        of_sites = pd.Categorical.from_codes(of_zone[regions.zone], regions.names).remove_unused_categories()
        if not any(_divide_alike(of_sites, other) for other in levels.values()):
            levels["the region" if number == 0 else f"the region of set {number + 1}"] = of_sites
    return levels


def _divide_alike(first: pd.Categorical, second: pd.Categorical) -> bool:
    return bool(np.array_equal(pd.factorize(first)[0], pd.factorize(second)[0]))


def _given_weights(transects: Transects, settings: Abundance) -> Array | None:
    """Return how much land each site stands for. A region's weight is shared among its sites."""
    if not settings.weight_column and not settings.region_weights:
        return None
    weights = np.ones(len(transects.sites))
    if settings.weight_column:
        weights *= list(site_weights(settings.weight_column, transects.sites, transects.visits).values())
    if settings.region_weights:
        regions = transects.regions
        is_inside = regions.membership[regions.zone]
        of_regions = np.array([settings.region_weights.get(name, 0.0) for name in regions.names])
        weights *= is_inside @ (of_regions / (weights @ is_inside))
    return weights


def record_subject(published: Published, sightings: Sightings, result: OccupancyResult) -> RecordSubject:
    """Join an occupancy trend with the lists of its years."""
    visits = sightings.visits
    never_used = np.random.default_rng(0)  # no visit is thinned out
    by_year = []
    for year in published.series.years.tolist():
        history = sightings.history(year, None, never_used, trimmed=False)
        span = visits.of_year(year)
        is_alone = history.alone | ~sightings.counts_if_missed(span)[history.numbers - span.start]
        by_year.append(replace(history, alone=is_alone))
    numbers = np.concatenate([history.numbers for history in by_year])
    found = np.concatenate([history.detected for history in by_year])
    source = pd.Categorical(visits.carried[SOURCE][numbers]) if SOURCE in visits.carried else None
    columns = {ALONE: np.concatenate([history.alone for history in by_year])}
    if source is not None:
        columns[SOURCE_LABEL] = source.codes
    lists = SpeciesVisits(visits.cell[numbers], visits.year[numbers], found, columns)

    parameters = result.parameters
    effects = parameters[(parameters["parameter"] == "p:year") & parameters["year"].isin(published.series.years)]
    return RecordSubject(
        published=published,
        site=pd.factorize(lists.cell)[0],
        year=lists.year.astype(np.intp),
        found=found,
        recorder=None if visits.recorder is None else visits.recorder[numbers],
        day=visits.day[numbers],
        other_species=np.concatenate([history.covariates["other_species"] for history in by_year]),
        is_lone=unfair_visits(lists),
        leaves_out_lone_lists=bool(result.fits["n_lone_lists"].sum() > 0),
        source=source,
        detection_years=effects["year"].to_numpy(float),
        detection_effects=effects["estimate"].to_numpy(float),
    )
