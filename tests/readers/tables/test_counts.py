import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.readers.support import SEEDED, counts, dropped, table, totals
from voltine.config.tables import TableSource
from voltine.errors import InputError
from voltine.readers.tables.closed_populations import read_repeated_counts
from voltine.scheme.season import Season

WEEKLY = "site,year,week,species,count"
DATED = "site,date,species,section,count"


def test_sections_are_summed_and_only_copies_are_duplicates():
    path = table(DATED, *(f"a,2010-04-03,A,{row}" for row in ("1,30000", "2,5", "2,40000", "1,30000")))
    clean, largest = counts(path), counts(path, repeats="largest")
    assert totals(clean) == {("A", "a", 2010, 3): 70005}
    assert dropped(clean) == {5: "duplicate"}
    assert totals(largest) == {("A", "a", 2010, 3): 70000}
    assert dropped(largest) == {3: "duplicate", 5: "duplicate"}
    assert totals(counts(path, repeats="sum")) == {("A", "a", 2010, 3): 100005}


@pytest.mark.parametrize("count", ["-1", "2.5", "6-20", "10+", "1e30", "1.000", "", "NA", "2,5"])
def test_an_unusable_count_makes_the_visit_missing(count):
    clean = counts(table(DATED, "a,2010-04-03,A,1,4", f"a,2010-04-03,A,2,{count}", "a,2010-04-04,A,1,2"))
    assert totals(clean) == {("A", "a", 2010, 3): -1, ("A", "a", 2010, 4): 2}
    assert sorted(dropped(clean)) == [2, 3]


def test_a_mark_that_could_be_either_needs_decimal():
    path = table(WEEKLY.replace(",", ";"), "a;2010;1;A;1.200")
    with pytest.raises(InputError, match=r"line 2, column 'count'.*`decimal`"):
        counts(path)
    assert counts(path, decimal=",").counts["count"].tolist() == [1200]
    assert counts(table(WEEKLY, 'a,2010,1,A,"1,200"')).counts["count"].tolist() == [1200]


def test_zeros_rule():
    positive = (WEEKLY, "a,2010,1,A,3", "a,2010,2,B,1")
    assert not counts(table(*positive)).zeros_listed
    assert counts(table(*positive), zeros="listed").zeros_listed
    assert not counts(table(*positive, "a,2010,3,B,0")).zeros_listed
    assert counts(table(*positive, "a,2010,1,B,0", "a,2010,2,A,0")).zeros_listed
    assert not counts(table(*positive, "a,2010,1,B,0", "a,2010,2,A,0"), zeros="implied").zeros_listed
    walk_without_butterflies = counts(table(*positive, "a,2010,3,,0"))
    assert not walk_without_butterflies.zeros_listed
    assert len(walk_without_butterflies.visits) == 3


def test_a_visits_table_decides():
    visits = table("SITE_ID,DATE,temperature", "a,2010-04-03,17.5", "a,2010-04-05,", "b,2010-09-30,20", "a,2010-04-03,")
    clean = counts(table(DATED, "a,2010-04-03,A,1,0", "a,2010-04-04,A,1,2"), visits=visits)
    assert not clean.zeros_listed
    assert clean.visits[["site", "week", "day"]].to_numpy().tolist() == [[0, 1, 3], [0, 1, 5], [1, 26, 183]]
    np.testing.assert_equal(clean.visits["temperature"].to_numpy(), [17.5, np.nan, 20])
    assert dropped(clean, "counts") == {3: "not in the visits table"}
    assert dropped(clean, "visits") == {5: "duplicate"}


def test_ebms_layout():
    clean = counts(
        table(
            "visit_ID,transect_ID,section_ID,date,species_name,count",
            *(f"{visit},t,s1,2011-06-30T00:00:00Z,A,{count}" for visit, count in (("v1", 1), ("v2", 2), ("v3", 3))),
        ),
        visits=table(
            "visit_ID,recorder_id,transect_ID,date,cloud,completed",
            *(f"{visit},9,t,2011-06-30T00:00:00Z,20,{done}" for visit, done in (("v2", 1), ("v1", 1), ("v3", 0))),
        ),
        sites=table(
            "transect_ID,section_ID,lon_centroid,lat_centroid,SRID_for_all_coordinates",
            "t,s1,8.99,60,4326",
            "t,s2,9.01,60,4326",
        ),
    )
    assert clean.counts["count"].tolist() == [1, 2]
    assert list(clean.visits) == ["site", "year", "week", "day", "cloud"]
    assert clean.crs == "EPSG:32632"
    assert clean.sites["x"][0] == pytest.approx(500_000)


def test_wide_and_long_seasons_agree():
    constants = {"species": "A", "year": 1}
    wide = counts(table("site,NORTH,wk1,wk2,wk3", "a,5,0,,4", "b,6,1,2,NA", "Total,,1,2,4"), constants=constants)
    rows = ["a,1,0,5", "a,2,,5", "a,3,4,5", "b,1,1,6", "b,2,2,6", "b,3,,6"]
    long = counts(table("site,occasion,count,NORTH", *rows, name="A.csv"))
    assert totals(wide) == {("A", "a", 1, 4): 0, ("A", "a", 1, 18): 4, ("A", "b", 1, 4): 1, ("A", "b", 1, 11): 2}
    assert totals(long) == totals(wide)
    assert wide.sites["NORTH"].tolist() == [5, 6]
    assert long.sites["NORTH"].tolist() == [5, 6]
    assert wide.ledger.summary()["rows"].tolist() == [4, 3, 2]


def test_several_seasons_need_a_year():
    with pytest.raises(InputError, match=r"columns: \{year"):
        counts(table("site,Jahr,week,species,count", "a,2010,1,A,3", "a,2011,1,A,4"))


def test_names_stay_text_and_years_keep_their_values():
    clean = counts(table(WEEKLY, "007,1,1,2,3", "7,3,1,2,0", "NA,7,1,2,1"))
    assert totals(clean) == {("2", "007", 1, 4): 3, ("2", "7", 3, 4): 0, ("2", "NA", 7, 4): 1}


def test_week_numbers_follow_the_season_only_if_it_is_given():
    path = table(WEEKLY, "a,2010,0,A,3", "a,2010,5,A,3", "a,2010,30,A,3")
    assert counts(path).weeks == (0, 30)
    held = counts(path, season=Season())
    assert held.weeks == (1, 26)
    assert not held.dated
    assert dropped(held) == {2: "out of season", 4: "out of season"}


def test_late_december_stays_in_its_year():
    clean = counts(table(DATED, "a,2019-12-30,A,1,3"), season=Season("01-01", "12-31"))
    assert clean.visits[["year", "week"]].to_numpy().tolist() == [[2019, 52]]


def test_sites_table():
    sites = table(
        "Site Number;Site Name;Gridreference;Easting;Northing;Length;Country",
        "1;Wood;TL2181;1000;1000;2,5;England",
        "2;Dunes;J4135;341000;335000;;NA",
        "9;Unused;TL2181;521000;281000;1;England",
    )
    clean = counts(table(WEEKLY, *(f"{site},2010,1,A,3" for site in "123")), sites=sites, grid_crs="EPSG:27700")
    np.testing.assert_allclose(clean.sites["x"], [521_500, 150_500, np.nan], atol=1000)
    np.testing.assert_equal(clean.sites["Length"].to_numpy(), [2.5, np.nan, np.nan])
    assert clean.sites["Country"][0] == "England"
    assert "Site Name" not in clean.sites
    assert any("1 of the 3 counted sites are missing" in guess for guess in clean.ledger.guesses)


def test_other_columns_become_covariates_unless_private():
    clean = counts(
        table(
            f"{WEEKLY},EAST,NORTH,habitat,wind,Recorder,notes,sampleID",
            "a,2010,1,A,3,1000,2000,wood,1,Ann,x,1",
            "a,2010,2,A,3,1000,2000,wood,2,Ann,x,2",
        )
    )
    expected = {"site": "a", "x": 1000, "y": 2000, "EAST": 1000, "NORTH": 2000, "habitat": "wood"}
    assert clean.sites.iloc[0].to_dict() == expected
    assert clean.crs is None
    assert clean.visits.iloc[:, 4:].to_dict("list") == {"wind": [1, 2]}


def test_repeated_counts():
    path = table("site,visit,count,date,elev", "1,2,0,0.3,", "1,1,,0.1,2", "01,1,4,-1.7,3", "01,1,5,-1.7,3")
    frame, ledger = read_repeated_counts(TableSource(path=path, constants={"species": "Mallard"}), {})
    assert list(frame) == ["species", "site", "visit", "count", "date", "elev"]
    assert frame.fillna(-9).to_numpy().tolist() == [
        ["Mallard", "01", "1", 5, -1.7, 3],
        ["Mallard", "1", "2", 0, 0.3, -9],
    ]
    assert ledger.dropped()[["line", "reason"]].to_numpy().tolist() == [[3, "no count"], [4, "duplicate"]]


FIELDS = (
    ["a", "b"],
    ["2010-04-03", "2011-05-04"],
    ["Aa", "aa", "B"],
    ["1", "2"],
    ["0", "1", "7", "", "x"],
    ["0.1", "0.7"],
)
ROW = st.tuples(*map(st.sampled_from, FIELDS)).map(",".join)


@SEEDED
@given(st.lists(ROW, max_size=20), st.randoms())
def test_row_order_changes_nothing(rows, random):
    rows.append("c,2010-04-03,B,1,2,0.3")
    first, second = (counts(table(f"{DATED},wind", *order)) for order in (rows, random.sample(rows, len(rows))))
    assert first.species == second.species
    assert first.zeros_listed == second.zeros_listed
    for part in ("sites", "visits", "counts"):
        assert getattr(first, part).equals(getattr(second, part))
    assert first.ledger.summary().equals(second.ledger.summary())
    assert first.ledger.summary()["rows"].sum() == len(rows)
