"""A whole simulated scheme, written as the raw files that a real one would bring."""

from dataclasses import asdict, replace
from pathlib import Path

import numpy as np
import pandas as pd

from voltine.config.maps import Simulation
from voltine.covariates.grid import NATIONAL
from voltine.inference.arrays import Array
from voltine.inference.streams import stream
from voltine.simulate.claims import FIRST_FILE, claimed
from voltine.simulate.effort import RecorderReach
from voltine.simulate.files import write_elevation, write_land_cover, write_regions, write_table
from voltine.simulate.flights import FLIGHT_FILE, TrueFlights
from voltine.simulate.gridrefs import gridrefs
from voltine.simulate.island import Island, make_island
from voltine.simulate.looking import RECORDER_FILES, Looking
from voltine.simulate.occupancy import TrueOccupancy
from voltine.simulate.old_atlas import ATLAS_FILES, AtlasSquares, atlas_directions, make_old_atlas
from voltine.simulate.records import RecordWriter
from voltine.simulate.species import SimulatedSpecies, make_species
from voltine.simulate.stations import N_STATIONS, station_texts
from voltine.simulate.timeline import SEASON, Timeline, iso_dates
from voltine.simulate.transects import SimulatedTransects
from voltine.simulate.weather_effects import TrueWeatherEffects

_STATION_FILES = [f"weather/station_{number + 1:02}.txt" for number in range(N_STATIONS)]
_SINGLE_FILES = [FIRST_FILE, "elevation.tif", "regions.geojson", "sites.csv"]
_TRUTH_FILES = ["truth/occupancy.csv", "truth/abundance.csv", "truth/species.csv"]
_MIN_YEARS = 3
"""Years with records that put a cell in the national occupancy index."""

_FOUNDERS_PER_REGION = 8


def write_scheme(settings: Simulation, seed: int) -> None:
    """Write maps, weather, records, counts and the truth behind them, in place of any earlier simulation's."""
    folder = Path(settings.folder)
    timeline = Timeline(settings.first_year, settings.years, settings.span or settings.years)
    yearly = [f"{kind}/{year}.csv" for kind in ("records", "counts", "visits") for year in timeline.years]
    truth = _TRUTH_FILES + RECORDER_FILES if settings.recorders else _TRUTH_FILES
    atlas = ATLAS_FILES if settings.old_atlas else []
    if settings.flights:
        truth = [*truth, FLIGHT_FILE]
    with claimed(folder, _SINGLE_FILES + _STATION_FILES + yearly + truth + atlas):
        _write_files(folder, settings, timeline, seed)


def _write_files(folder: Path, settings: Simulation, timeline: Timeline, seed: int) -> None:
    island = make_island(settings.cells, seed)
    species = [make_species(number + 1, seed) for number in range(settings.species)]
    write_land_cover(island, folder / "land_cover.tif")
    write_elevation(island, folder / "elevation.tif")
    write_regions(island, folder / "regions.geojson")
    weather_years = range(timeline.years.start - 1, timeline.years.stop)
    for name, text in zip(_STATION_FILES, station_texts(island, weather_years, seed), strict=True):
        (folder / name).write_text(text)

    transects = SimulatedTransects.plan(
        settings.transects, timeline, seed, _FOUNDERS_PER_REGION * len(island.region_names)
    )
    sites, cells = _sites(island, transects)
    write_table(sites, folder / "sites.csv")
    if settings.weather_effects:
        weather = TrueWeatherEffects.at(island, cells, timeline.years, settings.weather_effects, seed)
        transects = replace(transects, weather=weather)
    if settings.flights:
        transects = replace(transects, days_per_decade=settings.flights.days_per_decade)
    _write_counts(folder, transects, species)
    sites_in = {NATIONAL: cells >= 0} | {
        name: island.region[cells] == at for at, name in enumerate(island.region_names)
    }
    truth = {
        (one.name, name): transects.truth(one, sites_in[name]).set_index("year") for one in species for name in sites_in
    }
    write_table(pd.concat(truth, names=["species", "region"]).reset_index(), folder / "truth/abundance.csv")

    flights = None
    if settings.flights:
        flights = TrueFlights.on(island, species, transects, settings.flights)
        write_table(flights.truth(), folder / FLIGHT_FILE)
    recorders = RecordWriter(island, TrueOccupancy.on(island, species, timeline), seed, flights)
    effort = RecorderReach.on(island, settings.records, timeline, seed)
    looking = Looking.on(island, effort, [one.name for one in species], settings)
    _write_records(folder, island, recorders, looking)
    for name, table in looking.recorder_truth().items():
        write_table(table, folder / name)
    parameters = pd.DataFrame(map(asdict, species)).rename(columns={"name": "species"}).drop(columns="detectability")
    detection = {"p_intercept": recorders.detection.intercept, "p_log_list_length": recorders.detection.slope}
    write_table(parameters.assign(**detection, **looking.parameters()), folder / "truth/species.csv")
    if settings.old_atlas:
        directions = atlas_directions([one.name for one in species], settings.old_atlas.steady)
        atlas = make_old_atlas(
            AtlasSquares.on(island), directions, settings.old_atlas, until=settings.first_year, seed=seed
        )
        for name, table in zip(ATLAS_FILES, (atlas.records, atlas.truth), strict=True):
            write_table(table, folder / name)


def _write_records(folder: Path, island: Island, recorders: RecordWriter, looking: Looking) -> None:
    years_recorded = np.zeros(len(island.region), int)
    for year in looking.effort.timeline.years:
        searches = looking.searches(year)
        records = recorders.records(year, searches)
        write_table(pd.concat([records, recorders.faulty_copies(year, records)]), folder / f"records/{year}.csv")
        years_recorded[np.unique(searches.visits.cell)] += 1
    regions = {name: island.region == number for number, name in enumerate(island.region_names)}
    truth = recorders.occupancy.truth({NATIONAL: years_recorded >= _MIN_YEARS} | regions)
    write_table(truth, folder / "truth/occupancy.csv")


def _sites(island: Island, transects: SimulatedTransects) -> tuple[pd.DataFrame, Array]:
    """Return the sites and their cells. They are dealt to the regions in turn, so each has its share in every year."""
    rng, n_regions = stream(transects.seed, "site places"), len(island.region_names)
    cells = np.empty(len(transects.opened), int)
    for region in range(n_regions):
        cells[region::n_regions] = rng.choice(np.flatnonzero(island.region == region), len(cells[region::n_regions]))
    x, y = (centres[cells] + rng.uniform(-499, 499, len(cells)) for centres in island.grid.centres())
    return pd.DataFrame({"site": transects.names, "gridref": gridrefs(x, y, digits=3)}), cells


def _write_counts(folder: Path, transects: SimulatedTransects, species: list[SimulatedSpecies]) -> None:
    sites, names = pd.array(transects.names, "str"), pd.array([one.name for one in species], "str")
    for year in transects.timeline.years:
        walks = transects.walks(year)
        dates = pd.array(iso_dates(year, np.arange(1, SEASON.days + 1)), "str")
        visits = pd.DataFrame({"site": sites.take(walks.site), "date": dates.take(walks.day - 1)})
        usual = 15 + 6 * np.sin(np.pi * walks.day / SEASON.days)
        temperature = stream(transects.seed, "temperature", year).normal(usual, 2.5).round(1)
        write_table(visits.assign(temperature=temperature), folder / f"visits/{year}.csv")

        counts = np.column_stack([transects.counts(one, walks) for one in species])
        walk, taxon = np.nonzero(counts)
        positive = visits.take(walk).assign(species=names.take(taxon), count=counts[walk, taxon])
        write_table(positive, folder / f"counts/{year}.csv")
