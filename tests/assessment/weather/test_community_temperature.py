import numpy as np
import pandas as pd
import pytest

import voltine
from voltine.analyses.selection import Selection
from voltine.assessment.community.index import Member, community_index
from voltine.assessment.community.members import RegionYears, counted_member, recorded_member, shares_of_sites
from voltine.assessment.community.rows import index_rows, trend_row
from voltine.assessment.community.temperatures import SpeciesCells
from voltine.config import parse
from voltine.config.tables import Species, TableSource
from voltine.config.weather_effects import CommunityTemperature
from voltine.covariates.grid import Grid
from voltine.errors import InputError
from voltine.preparation.species_temperatures import require_usable, species_temperatures
from voltine.readers.tables.species_temperatures import read_species_temperatures
from voltine.store.work.covariates import GridContents, Gridded, Surface, surface_members

YEARS = np.arange(2001, 2013)
NAN = np.nan


def exact(amounts_by_temperature):
    members = [
        Member(temperature=temperature, amounts=np.array([amounts], float), replicates=lambda: np.zeros((0, 1, 1)))
        for temperature, amounts in amounts_by_temperature.items()
    ]
    return community_index(members, 0)


def counted_community(warm_trend):
    """Count a southern and a northern species, in a scheme whose new sites are ever further north."""
    random = np.random.default_rng(1)
    north = np.linspace(-1, 1, 120)
    site, year = np.nonzero(np.abs(north[:, None] - np.linspace(-0.7, 0.7, len(YEARS))) < 0.5)
    fits = {}
    for temperature, log_mean in {10.0: -north[site] + warm_trend * (year - 5.5), 6.0: north[site]}.items():
        totals = pd.DataFrame({"site": site, "year": YEARS[year], "count": random.poisson(50 * np.exp(log_mean))})
        fits[temperature] = voltine.abundance_index(totals, replicates=100)
    axes = RegionYears.of(fit.index for fit in fits.values())
    members = [
        counted_member(temperature, fit.index, lambda fit=fit: fit.replicates, axes=axes, share=np.ones(1))
        for temperature, fit in fits.items()
    ]
    return community_index(members, 100)


def test_the_index_is_the_weighted_mean():
    np.testing.assert_allclose(exact({6: [3, 1, 0], 10: [1, 1, 2]}).index, [[7, 8, 10]])


def test_a_species_that_gains_an_index_does_not_move_it():
    community = exact({6: [3, 3, 3], 8: [2, 2, 2], 12: [NAN, NAN, 1]})
    np.testing.assert_allclose(community.index, 46 / 6)
    assert community.n_species.tolist() == [[2, 2, 3]]


def test_a_year_that_lacks_most_of_the_community_has_a_reason():
    first, second = index_rows(exact({6: [1, 1], 8: [1, 1], 12: [NAN, 8]}), 0, YEARS[:2])
    assert first.status == "too_few_data"
    assert "only 20%" in first.reason
    assert second.status == "ok"


def test_sites_that_turn_over_make_no_trend():
    community = counted_community(warm_trend=0)
    rows = index_rows(community, 0, YEARS)
    assert sum(row.lower < community.index.mean() < row.upper for row in rows) >= 10
    assert np.ptp(community.index) < 0.2  # the raw counts' mean falls by over 2 °C
    assert trend_row(community, 0, YEARS).verdict == "no clear change"


def test_a_rising_southern_species_warms_it():
    trend = trend_row(counted_community(warm_trend=0.05), 0, YEARS)
    truth = 10 * np.polyfit(YEARS, 6 + 4 / (1 + np.exp(-0.05 * (YEARS - YEARS.mean()))), 1)[0]
    assert trend.verdict == "warmer"
    assert trend.lower < truth < trend.upper


def test_a_species_counts_for_the_share_of_the_sites_that_list_it():
    tables = [pd.DataFrame({"region": "national", "year": [1, 2], "n_sites": n}) for n in ([40, 60], [10, 15])]
    np.testing.assert_allclose(shares_of_sites(tables, RegionYears.of(tables)), [[1], [0.25]])


def test_occupancy_is_zero_beyond_a_range_and_unknown_where_it_is_extrapolated():
    statuses = ["ok", "outside_range", "too_few_sites"]
    table = pd.DataFrame({"region": ["national", "A", "B"], "year": 1, "index": [0.6, NAN, 0.4], "status": statuses})
    member = recorded_member(8, table, lambda: np.zeros((0, 3)), axes=RegionYears.of([table]), share=np.full(3, 0.5))
    np.testing.assert_allclose(member.amounts.ravel(), [0.3, 0, NAN])


def from_grid(found):
    """Find the species' temperatures on two cells, which average 7 °C and 11 °C over two years."""
    surfaces = [Surface("year_round", year, np.array([280.15, 284.15]) + swing) for year, swing in ((1, -1), (2, 1))]
    contents = GridContents(
        grid=Grid.of_points("EPSG:27700", 1000, np.array([500.0, 50_500.0]), np.array([500.0, 500.0])),
        static=[],
        yearly=["june", "year_round"],
        yearly_surfaces=[("year_round", 1), ("year_round", 2)],
        attributes={"june": {"units": "degC", "months": [6]}, "year_round": {"units": "K"}},
    )
    gridded = Gridded(contents, dict(surface_members(surfaces)))
    cells = {
        name: SpeciesCells(is_found=np.array(own, bool), is_visited=np.ones(2, bool)) for name, own in found.items()
    }
    return species_temperatures(list(found), CommunityTemperature(), Species(), gridded, cells.get)


def test_the_grid_supplies_long_run_temperatures_in_celsius():
    rows = from_grid({"cool": [1, 0], "everywhere": [1, 1], "nowhere": [0, 0]})
    np.testing.assert_allclose([row.temperature for row in rows], [7, 9, NAN])
    assert rows[-1].status == "missing_covariate"


def test_species_that_share_all_their_places_give_no_index():
    assert {row.status for row in from_grid({"one": [1, 1], "other": [1, 1]})} == {"singular"}


@pytest.mark.reference
def test_finbifs_table_is_read_under_synonyms(shared):
    source = TableSource(path=str(shared / "data" / "indicators" / "species_temperatures.csv"))
    temperatures = read_species_temperatures(source, {"Peacock": ["Aglais io"]})
    assert len(temperatures) == 45
    assert temperatures["peacock"] == 8.84


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("Comma,warm", "no number for Comma"),
        ("Comma,281.5", "Give °C"),
        ("Comma,8\ncomma,9", "both 8 and 9"),
        ("Polygonia c-album,8", "species.synonyms"),
    ],
)
def test_a_faulty_table_is_refused(tmp_path, rows, message):
    path = tmp_path / "temperatures.csv"
    path.write_text(f"species,temperature\n{rows}\n")
    with pytest.raises(InputError, match=message):
        require_usable(CommunityTemperature(species_temperatures=str(path)), Species(), ["Comma"], None)


def stations(variable):
    return {"weather": {"stations": "w.csv", "covariates": {"june": {"variable": variable, "months": [6]}}}}


BOTH = ["weather_effects", "community_temperature"]


@pytest.mark.parametrize(
    ("settings", "wanted"),
    [
        ({"counts": "c.csv"}, []),
        ({"counts": "c.csv", "rasters": {"height": {"path": "dem.tif"}}}, []),
        ({"counts": "c.csv", "rasters": {"june": {"path": "tg_*.tif"}}}, BOTH),
        ({"counts": "c.csv"} | stations("tmean"), BOTH),
        ({"counts": "c.csv"} | stations("rain"), ["weather_effects"]),
        ({"records": "r.csv"} | stations("tmean"), ["community_temperature"]),
        ({"counts": "c.csv", "community_temperature": {"species_temperatures": "t.csv"}}, ["community_temperature"]),
        ({"counts": "c.csv", "weather_effects": False, "community_temperature": False} | stations("tmean"), []),
    ],
)
def test_there_is_a_job_only_where_there_may_be_weather(settings, wanted):
    assert [name for name in Selection(parse(settings)).table_sets if name in BOTH] == wanted


def test_an_unknown_covariate_is_refused():
    with pytest.raises(InputError, match="Did you mean 'june'"):
        parse({"counts": "c.csv", "weather_effects": {"covariates": "jnue"}} | stations("tmean"))
