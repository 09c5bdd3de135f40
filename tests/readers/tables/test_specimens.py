"""Records without days, which serve range sizes alone."""

import pytest

from tests.readers.support import dropped, records, table
from voltine.errors import InputError


@pytest.mark.parametrize(
    ("lines", "years"),
    [
        (("species,gridref,year", "A,TL2181,1950", "B,TL28,"), [1950, 0]),
        (("species,gridref,year,month", "A,TL2181,1950,6", "B,TL28,1951,7"), [1950, 1951]),
        (("species,gridref,date", "A,TL2181,1940-1950", "B,TL28,1951-07"), [1950, 1951]),
        (("species,gridref,period", "A,TL2181,1960-1979", "B,TL28,1980s", "B,TL29,1990+"), [1979, 1989, 0]),
        (("species,gridref,start year,end year", "A,TL2181,1960,1979", "B,TL28,,1950"), [1979, 1950]),
        (("species,gridref,catalogue", "A,TL2181,41234", "B,TL28,41235"), [0, 0]),
        (("species,gridref,date", "A,TL2181,", "A,TL2181,", "B,TL28,1951-07-01"), [0, 0, 1951]),
    ],
)
def test_records_without_days_are_kept_for_range_sizes_with_a_warning(lines, years):
    clean = records(table(*lines))
    assert clean.species == ["A", "B"]
    assert clean.frame.empty
    assert clean.located["year"].tolist() == years
    assert dropped(clean) == {}
    (warning,) = clean.ledger.all_warnings()
    assert "no occupancy" in warning


def test_a_range_of_years_keeps_its_first_year_too():
    clean = records(
        table("species,gridref,date", "A,TL2181,1940-1950", "B,TL28,1951-07", "B,TL29,before 1970", "B,TL27,")
    )
    assert clean.located["first_year"].tolist() == [1940, 1951, 0, 0]


def test_each_specimen_that_is_left_out_has_its_own_reason():
    lines = ("species,gridref,year,count", "A,TL2181,1950,1", "A,,1950,1", "A,ZZ,1950,1", "A,TL2181,1950,0")
    assert dropped(records(table(*lines))) == {3: "no location", 4: "unreadable location", 5: "absence"}
    with pytest.raises(InputError, match="no location: 1"):
        records(table(lines[0], lines[2]))


def test_dates_under_an_unknown_name_stop_the_run_and_either_remedy_works():
    path = table("species,gridref,when", "A,TL2181,21/05/2019", "B,TL2181,22/05/2019")
    with pytest.raises(InputError, match="date: when"):
        records(path)
    assert len(records(path, columns={"date": "when"}).frame) == 2
    assert records(path, columns={"date": None}).frame.empty


@pytest.mark.parametrize(
    ("lines", "remedy"),
    [
        (("species,gridref,year,day", "A,TL2181,2001,150"), "day_of_year"),
        (("species,gridref,date", "A,TL2181,2001-01-05"), "season"),
        (("species,gridref,date", "A,TL2181,Q5"), "date_format"),
    ],
)
def test_records_that_have_days_are_not_taken_for_specimens(lines, remedy):
    with pytest.raises(InputError, match=remedy):
        records(table(*lines))


def test_records_beside_a_table_of_visits_need_their_days():
    with pytest.raises(InputError, match="A year is not enough"):
        records(table("species,gridref,year", "A,TL2181,2001"), visits=table("gridref,date", "TL2181,2001-05-01"))


def test_dated_records_can_serve_range_sizes_alone():
    clean = records(table("species,gridref,date", "A,TL2181,2019-05-21", "A,TL28,2019-01-01"), ranges_only=True)
    assert clean.frame.empty
    assert clean.located["side"].tolist() == [1000, 10_000]


def test_specimens_of_a_whole_continent_need_no_setting():
    clean = records(table("species,latitude,longitude", "A,35.1,-8.2", "A,-33.9,18.4", "A,9.5,48.3", "A,14.7,-17.4"))
    assert len(clean.located) == 4


def test_places_on_both_sides_of_the_180th_meridian_get_a_zone_beside_it():
    clean = records(table("species,latitude,longitude", "A,-16.8,179.5", "A,-16.9,-179.9"))
    assert clean.grid.crs == "EPSG:32760"
