"""What the transects' pages are made from."""

from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

from tests.readers.support import table
from tests.readers.tables.count_support import ReadCounts
from voltine.abundance.site_trends import SiteCounts, changes_in_sites_years, site_trends
from voltine.report.transects.places import overview_layer, transect_places
from voltine.report.transects.species_rows import SiteLists
from voltine.report.transects.walks import Walks
from voltine.scheme.season import CALENDAR_YEAR, Season

YEARS = np.arange(2001, 2011)


def transects_of(header, rows, **keys):
    return ReadCounts(table(header, *(",".join(map(str, row)) for row in rows)), **keys).transects("A")


def weekly(weeks_of):
    rows = [(site, year, week, "A", 1) for (site, year), weeks in weeks_of.items() for week in weeks]
    return Walks(transects_of("site,year,week,species,count", rows, weeks="season"), Season())


def test_a_week_is_missed_only_while_the_scheme_was_walking():
    walks = weekly(
        {("S1", 2001): range(1, 9), ("S1", 2002): [2, 3, 4], ("S2", 2001): [3, 4, 5, 8], ("S2", 2002): [2, 4]}
    )
    second = walks.of_site(1)
    assert second.calendar == "oo###oo# .#o#...."
    assert second.missed_lately == ("week 3 (15 Apr to 21 Apr)",)
    assert second.share_walked == 6 / 11
    assert walks.of_site(0).missed_lately == ()


def test_a_square_that_is_walked_twice_a_year_misses_years_and_no_weeks():
    square = weekly(
        {("S1", 2001): range(1, 13), ("S1", 2003): range(1, 13), ("S2", 2001): [2, 9], ("S2", 2003): [3, 8]}
    )
    walks = square.of_site(1)
    assert not walks.is_regular
    assert "o" not in walks.calendar
    assert walks.usual_steps == 2
    assert walks.missed_years == "2002"


def test_a_stray_late_walk_does_not_retire_the_other_transects():
    rows = [(f"S{site}", year, week, "A", 1) for site in range(12) for year in YEARS for week in (1, 2, 3)]
    transects = transects_of("site,year,week,species,count", [*rows, ("S0", 2020, 1, "A", 1)], weeks="season")
    transects.sites[["x", "y"]] = np.arange(24.0).reshape(12, 2)
    layer = overview_layer(transects, transect_places(transects, None), "")
    assert [mark.label for mark in layer.key] == ["last counted before 2008", "counted since 2008"]


def test_monthly_counts_miss_months():
    months = {"S1": range(3, 9), "S2": [3, 4, 7, 8]}
    rows = [(site, 2001, month, "A", 1) for site, own in months.items() for month in own]
    walks = Walks(transects_of("site,year,month,species,count", rows), CALENDAR_YEAR)
    assert walks.unit == "month"
    assert walks.of_site(1).missed_lately == ("May to June",)
    assert walks.month_labels.startswith("0:Mar 1:Apr")


def test_a_month_in_which_nobody_counts_is_not_missed():
    rows = [(site, 2001, month, "A", 1) for site in ("S1", "S2") for month in (1, 2, 3, 10, 11, 12)]
    walks = Walks(transects_of("site,year,month,species,count", rows[:-1]), CALENDAR_YEAR).of_site(1)
    assert walks.missed_lately == ("December",)
    assert walks.share_walked == 5 / 6


def test_sites_that_share_a_name_are_told_apart(tmp_path):
    sites = tmp_path / "sites.csv"
    sites.write_text("site,site name\nS1,Ash Wood\nS2,Ash Wood\n")
    transects = transects_of("site,year,species,count", [("S1", 2001, "A", 1), ("S2", 2001, "A", 1)], sites=str(sites))
    assert transects.titles == ["Ash Wood (S1)", "Ash Wood (S2)"]


def test_annual_totals_have_no_calendar():
    transects = transects_of("site,year,species,count", [("S1", year, "A", 5) for year in (2001, 2002, 2005)])
    walks = Walks(transects, Season()).of_site(0)
    assert walks.calendar == ""
    assert walks.n_walks == 0
    assert walks.missed_years == "2003–2004"


@pytest.mark.parametrize(
    ("header", "keys", "titles"),
    [
        ("site,Site Name", {}, ["Long Wood", "S2"]),
        ("site,called", {"columns": {"site_name": "called"}}, ["Long Wood", "S2"]),
        ("site,warden name", {}, ["S1", "S2"]),
    ],
)
def test_a_site_is_called_by_its_name_or_else_its_code(header, keys, titles, tmp_path):
    sites = tmp_path / "sites.csv"
    sites.write_text(f"{header}\nS1,Long Wood\nS2,\n")
    rows = [("S1", 2001, "A", 1), ("S2", 2001, "A", 1)]
    assert transects_of("site,year,species,count", rows, sites={"path": str(sites)} | keys).titles == titles


def test_a_region_s_change_is_taken_over_the_site_s_own_years():
    index = np.tile(np.r_[100 * 1.2 ** np.arange(5), 100 * 0.5 ** np.arange(5)], (4, 1))
    exposure = np.array([YEARS <= 2005, YEARS > 2005, YEARS > 2006, YEARS > 2005]) * 0.8
    exposure[3] = 1
    index[3, :3] = np.nan
    counts = SiteCounts(sites=np.arange(4), years=YEARS, totals=np.ones(index.shape), exposure=exposure)
    np.testing.assert_allclose(changes_in_sites_years(counts, index), [107.36, -93.75, np.nan, np.nan], rtol=1e-5)


def lists_of(site_indices, reliable=("national",), regional=np.nan):
    """Gather one site's species from their site indices, where NaN is a year without one."""
    rows = [("S1", year, name, 1) for name in site_indices for year in YEARS]
    lists = SiteLists(transects_of("site,year,species,count", rows))
    lists.region[:] = "North"
    for name, index in site_indices.items():
        exposure = np.isfinite([index]).astype(float)
        counts = SiteCounts(sites=np.array(["S1"]), years=YEARS, totals=np.nan_to_num([index]), exposure=exposure)
        national = pd.DataFrame({"region": "national", "year": YEARS, "index": 1.1 ** np.arange(10)})
        national = pd.concat([national, national.assign(region="North", index=regional)])
        lists.add(
            name,
            SimpleNamespace(site_counts=counts.as_table(), site_trends=site_trends(counts), index=national),
            reliable,
        )
    return lists


def test_a_year_without_a_species_index_is_neither_a_bad_year_nor_a_good_one():
    common = np.where(YEARS == 2003, np.nan, 100.0)
    scarce = np.select([YEARS == 2005, YEARS == 2003], [np.nan, 50], 10.0)
    percent = lists_of({"A": common, "B": scarce}).percent_of_usual()[0]
    assert np.isnan(percent[2])
    assert percent[4] == 100


def test_a_site_s_trend_is_compared_only_with_one_that_can_be_relied_on():
    index = {"A": np.full(10, 20.0)}
    ((compared,),) = lists_of(index).species
    assert compared.trend.area == "national"
    assert compared.trend.area_change == pytest.approx(100 * (1.1**9 - 1))
    ((alone,),) = lists_of(index, reliable=()).species
    assert alone.trend.area == ""
    assert set(alone.area_heights) == {"-"}


@pytest.mark.parametrize(("first_year", "area"), [(2001, "North"), (2004, "national")])
def test_a_region_s_index_is_not_stretched_to_years_that_it_lacks(first_year, area):
    regional = np.where(first_year <= YEARS, 5.0, np.nan)
    ((row,),) = lists_of({"A": np.full(10, 20.0)}, reliable=("national", "North"), regional=regional).species
    assert row.trend.area == area
    assert row.trend.area_change == pytest.approx(0 if area == "North" else 100 * (1.1**9 - 1), abs=1e-4)
