"""The space-time occupancy model, as the Python API presents it."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from voltine.errors import InputError
from voltine.inference.arrays import Array
from voltine.inference.frames import detections, require_columns, whole_counts
from voltine.occupancy.space_time.area import Area
from voltine.occupancy.space_time.effort_columns import with_lone_lists, with_recorders, with_sources
from voltine.occupancy.space_time.histories import Presences
from voltine.occupancy.space_time.maps import PosteriorMaps, draw_maps
from voltine.occupancy.space_time.occupied import IndexMasks
from voltine.occupancy.space_time.result import SpaceTimeResult
from voltine.occupancy.space_time.site_tables import SiteTables
from voltine.occupancy.space_time.spec import DETECTION, SpaceTimeSettings
from voltine.occupancy.space_time.task import SpeciesData, analyse_species
from voltine.occupancy.visits import other_species


class SpaceTimeFit:
    """A fitted space-time model. The tables have the columns of the workflow's, less `species`."""

    def __init__(self, result: SpaceTimeResult, area: Area, sites: pd.Index) -> None:
        self._posterior = result.posterior
        self._area = area
        self._sites = sites
        self.index: pd.DataFrame = result.index
        self.fits: pd.DataFrame = result.fits
        self.parameters: pd.DataFrame = result.parameters
        self.replicates: Array = result.replicates
        """Draws of the index, on (draw, row of `index`)."""
        self.status: str = result.fits["status"].iloc[0]
        """One of `ok`, `too_few_data` and `not_converged`."""
        self.reason: str = result.fits["reason"].iloc[0]
        self.loglik: float = float(result.fits["loglik"].iloc[0])

    def __repr__(self) -> str:
        return f"SpaceTimeFit(status={self.status}, loglik={self.loglik:.3f}, n_sites={len(self._sites)})"

    def _maps(self, periods: Sequence[tuple[int, int]]) -> PosteriorMaps:
        if self._posterior is None:
            raise InputError(f"There is no map, as the fit's status is {self.status}: {self.reason}.")
        return draw_maps(self._area, self._posterior, periods, inside=None)

    def predict(self) -> pd.DataFrame:
        """Return the chance that each site is occupied in each year, given its visits.

        Returns:
            A row for each `year` and `site`, with the chance `psi`, its `se`, and whether it is `undetermined`.
        """
        maps = self._maps([])
        rows = pd.MultiIndex.from_product([self._area.years, self._sites], names=["year", "site"])
        columns = {"psi": maps.psi.ravel(), "se": maps.se.ravel(), "undetermined": maps.undetermined.ravel()}
        return pd.DataFrame(columns, index=rows).reset_index()

    def change(self, first: int | None = None, last: int | None = None) -> pd.DataFrame:
        """Return the change in each site's `psi` between two years.

        Args:
            first: The earlier year. By default it is the first with visits.
            last: The later year. By default it is the last with visits.

        Returns:
            A row for each `site`, with the `change` and its 95% limits `lower` and `upper`.
        """
        years = self._area.years.tolist()
        period = (years[0] if first is None else first, years[-1] if last is None else last)
        if not set(period) <= set(years):
            raise InputError(f"A change runs between years that have visits: {', '.join(map(str, years))}.")
        change, lower, upper = self._maps([period]).change[:, 0]
        return pd.DataFrame({"site": self._sites, "change": change, "lower": lower, "upper": upper})


def fit_space_time(
    visits: pd.DataFrame,
    sites: pd.DataFrame | None = None,
    *,
    psi: str = "~ 1",
    detection: str | None = None,
    coordinates: tuple[str, str] | None = None,
    regions: str | Sequence[str] | None = None,
    walk: bool = True,
    region_walks: bool = True,
    field: bool = True,
    trend_field: bool = True,
    bend_field: bool = False,
    cell_effect: bool = True,
    detection_years: bool = True,
    season: bool = True,
    source: str | None = None,
    source_detection: Mapping[str, str] | None = None,
    recorder: str | None = None,
    learning: bool = False,
    detection_cells: bool = False,
    fair_lists: bool = False,
    min_sites: int = 5,
    min_region_cells: int = 10,
    replicates: int = 1000,
    seed: int = 1,
) -> SpaceTimeFit:
    """Fit one occupancy model to all the years of one species, without MCMC.

        logit ψ = walk(year) + region_walk(region, year) + covariates + field(site) + trend_field(site) × year + u(site)
        logit p = year effect + `detection` + a smooth season (+ source + recorder + learning)

    The national index is the share of the visited sites that is occupied, and a region's is that of all its sites. A
    term that the data cannot support is left out, and the fit's `reason` says so.

    Args:
        visits: A row for each visit, with `site`, `year`, `detected` (0 or 1; empty if there was no visit) and any
            covariates. What is known of the sites is among those columns, or in `sites`.
        sites: A row for each `site`, which may include unvisited ones to map. For covariates that change with the year,
            it has a row for each `site` and `year`.
        psi: The formula for the covariates of occupancy. They are used as they are, and it may read `year`.
        detection: The formula for detection, in any columns of the two tables. It defaults to the length of the list if
            there is a `list_length`.
        coordinates: The names of two columns of projected coordinates. The fields need them.
        regions: The name of a column of regions, or the names of several. Each region has an index, and those of the
            first column have walks.
        walk: Whether to have a random walk over the years.
        region_walks: Whether to have a level, a drift and a random walk for each region.
        field: Whether to have a smooth spatial field.
        trend_field: Whether to have a trend that varies smoothly in space.
        bend_field: Whether the spatial pattern may bend over time, so that a front can travel. It does so only if the
            data ask for it, and `parameters` then has `sd:bend_field`.
        cell_effect: Whether to have a lasting effect u of each site.
        detection_years: Whether to have an effect of each year on detection.
        season: Whether detection is smooth in `week` or `day`. It is not if `detection` reads one of them.
        source: The name of a column of sources, each of which then has its own detection.
        source_detection: A source's name, and then the formula that stands for `detection` on its visits.
        recorder: The name of a column of recorders, each of whom then has a random effect on detection.
        learning: Whether detection steps up once the recorder has found the species at another site. Visits are put in
            order by `year`, and then by `day` or `week`.
        detection_cells: Whether each site has a lasting effect v on detection. The link of p is then the complementary
            log-log.
        fair_lists: Whether to leave out the visits that have no other species in their `list_length`, unless the data
            hold such visits that found nothing, or the species cannot spare them.
        min_sites: The number of sites with a detection that a fit needs.
        min_region_cells: The number of visited sites below which a region's index is marked as an extrapolation.
        replicates: The number of draws of the index.
        seed: The seed of those draws.

    Returns:
        The fit, with its indices, parameters and maps. If the data are too few, its `status` says so.

    >>> random = np.random.default_rng(1)
    >>> visits = pd.DataFrame({"site": np.repeat(range(200), 15), "year": np.tile(np.repeat(range(5), 3), 200)})
    >>> visits["detected"] = (visits["site"] < 100 - 10 * visits["year"]) & (random.random(3000) < 0.7)
    >>> fit_space_time(visits).index["index"].round(1).tolist()[::2]
    [0.5, 0.4, 0.3]
    """
    visits = _made(visits)
    if "list_length" in visits and "other_species" not in visits:
        visits = visits.assign(other_species=other_species(visits["list_length"], visits["detected"]))
    source_detection = {str(name): formula for name, formula in (source_detection or {}).items()}
    visits = with_sources(visits, source, source_detection)
    visits = with_recorders(visits, recorder, learning=learning)
    if fair_lists:
        visits = with_lone_lists(visits)
    wanted = {
        "walk": walk,
        "region_walks": region_walks and regions is not None,
        "field": field and coordinates is not None,
        "trend_field": trend_field and coordinates is not None,
        "bend_field": bend_field,
        "cell_effect": cell_effect,
        "detection_years": detection_years,
        "season": season,
        "detection_cells": detection_cells,
    }
    settings = SpaceTimeSettings(
        psi=psi,
        detection=detection or (DETECTION if "other_species" in visits else "~ 1"),
        source_detection=tuple(sorted(source_detection.items())),
        fair_lists=fair_lists,
        switched_off=tuple(name for name, is_wanted in wanted.items() if not is_wanted),
        min_sites=min_sites,
        min_region_cells=min_region_cells,
        replicates=replicates,
        seed=seed,
    )
    tables = SiteTables(visits, sites)
    area = tables.area(psi, coordinates, regions)
    masks = IndexMasks(national=area.surveyed[:, None], regional=np.ones((len(area), 1), bool))
    made = tables.species_visits(settings)
    recorded = Presences.of(made.cell[made.detected], made.year[made.detected])
    species = SpeciesData(name="", visits=made, recorded=recorded, masks=masks, settings=settings)
    return SpaceTimeFit(analyse_species(area, species), area, tables.names)


def _made(visits: pd.DataFrame) -> pd.DataFrame:
    """Return the visits that were made, with `detected` as true or false."""
    require_columns(visits, ["site", "year"], also=["detected"])
    detected = detections(visits)
    year = whole_counts(visits["year"], "year").astype(np.int64)
    return visits.assign(detected=detected > 0, year=year)[~np.isnan(detected)]
