"""Tables with a set of columns for each visit."""

import pytest

from tests.readers.support import table
from tests.readers.tables.count_support import ReadCounts
from tests.readers.tables.visit_support import Read
from voltine.errors import InputError

SPECIES = {"species": "A"}
DATES = "2020-04-01,2020-04-09,"


def by_day(read, species="A"):
    return read.visits(species)[["day", "count"]].to_numpy().tolist()


@pytest.mark.parametrize(
    "lines",
    [
        ("site,date1,date2,date3,y1,y2,y3", f"a,{DATES},4,0,"),
        ("site,date.1,date.2,date.3,count.1,count.2,count.3", f"a,{DATES},4,0,NA"),
        ("site,Date 1,Count 1,Date 2,Count 2", "a,2020-04-01,4,2020-04-09,0"),
        ("site,date,count,date.1,count.1", "a,2020-04-01,4,2020-04-09,0"),
        ("site,visit1_date,visit1_count,visit2_date,visit2_count", "a,2020-04-01,4,2020-04-09,0"),
        ("site,date_v1,count_v1,date_v2,count_v2", "a,2020-04-01,4,2020-04-09,0"),
        ("site,1_date,1_count,2_date,2_count", "a,2020-04-01,4,2020-04-09,0"),
        ("site,Date (1),Count (1),Date (2),Count (2)", "a,2020-04-01,4,2020-04-09,0"),
        ("site,date01,y1,date02,y2", "a,2020-04-01,4,2020-04-09,0"),
        ("site,dato_1,count_1,dato_2,count_2", "a,2020-04-01,4,2020-04-09,0"),
        ("site,year,doy_1,doy_2,visit_1,visit_2", "a,2020,92,100,4,0"),
    ],
)
def test_numbered_dates_and_counts_are_visits(lines):
    assert by_day(ReadCounts(table(*lines), constants=SPECIES)) == [[1, 4], [9, 0]]


def test_other_numbered_columns_describe_the_visits():
    read = ReadCounts(table("site,species,date1,date2,y1,y2,wind1,wind2", "a,A,2020-04-01,2020-04-09,4,0,2,5"))
    assert read.visits()["wind"].tolist() == [2, 5]


def test_a_blank_on_a_visit_that_counted_another_species_is_no_zero():
    path = table("site,species,date1,date2,y1,y2", "a,A,2020-04-01,2020-04-09,4,", "a,B,2020-04-01,2020-04-09,1,2")
    assert by_day(ReadCounts(path)) == [[1, 4]]


def test_each_species_may_have_a_set_of_columns():
    path = table("site,date1,date2,napi1,napi2,rapae1,rapae2", "a,2020-04-01,2020-04-09,4,0,0,2")
    assert by_day(ReadCounts(path, species_columns=["napi", "rapae"]), "rapae") == [[1, 0], [9, 2]]


def test_the_config_may_name_the_sets():
    path = table("site,species,dag1,dag2,aantal1,aantal2", "a,A,2020-04-01,2020-04-09,4,0")
    assert by_day(ReadCounts(path, columns={"date": "dag", "count": "aantal"})) == [[1, 4], [9, 0]]


@pytest.mark.parametrize("time", ["day", "date", "jdate"])
def test_numbered_days_stop_until_they_are_said_to_count_from_january(time):
    path = table(f"site,year,{time}1,{time}2,{time}3,y1,y2,y3", "a,2020,92,100,,4,0,")
    with pytest.raises(InputError, match="day_of_year"):
        ReadCounts(path, constants=SPECIES)
    assert by_day(ReadCounts(path, constants=SPECIES, columns={"day_of_year": time})) == [[1, 4], [9, 0]]


def test_numbers_that_may_hold_the_year_stop_the_run():
    path = table("site,det991,det992,det001,date991,date992,date001", "a,0,1,1,100,120,104")
    with pytest.raises(InputError, match="may include the year"):
        ReadCounts(path, constants=SPECIES | {"year": 2000}, columns={"day_of_year": "date"})


def test_numbered_counts_without_dates_are_not_species():
    with pytest.raises(InputError, match="visits and not species"):
        ReadCounts(table("site,year,y.1,y.2,y.3", "a,2020,4,0,1", "b,2020,0,1,0"))


@pytest.mark.parametrize(
    "names", ["walk_1,walk_2", "count_v1,count_v2", "visit1_count,visit2_count", "first visit,second visit"]
)
def test_visits_under_other_names_are_not_species(names):
    with pytest.raises(InputError, match="visits and not species"):
        ReadCounts(table(f"site,year,{names}", "a,2020,4,0", "b,2020,0,1"))


def test_numbered_species_stay_species():
    path = table("site,date,sp_1,sp_2", "a,2020-04-01,4,0", "a,2020-04-09,0,1")
    assert ReadCounts(path).clean.species == ["sp_1", "sp_2"]


def test_records_take_a_visit_from_each_set_that_was_made():
    path = table("gridref,year,day1,day2,day3,y1,y2,y3", "TL2181,2020,92,100,110,1,0,NA")
    read = Read({"path": path, "constants": SPECIES, "columns": {"day_of_year": "day"}})
    assert read.history("A") == [(1, 1), (9, 0)]


def test_records_do_not_take_replicates_for_species():
    path = table("gridref,date,det.1,det.2", "TL2181,2020-04-01,1,0", "TL2181,2020-04-02,0,1")
    with pytest.raises(InputError, match="visits and not species"):
        Read(path)


def test_columns_of_weeks_beside_their_weather_still_hold_counts():
    path = table("site,year,week1,week2,temp1,temp2", "a,2020,4,0,15,19")
    assert ReadCounts(path, constants=SPECIES).counts() == [4, 0]


def test_a_northing_called_y_is_not_one_of_the_visits():
    path = table("x,y,date1,date2,y1,y2", "521500,281500,2020-04-01,2020-04-09,1,0")
    assert Read({"path": path, "constants": SPECIES}, grid={"crs": "EPSG:27700"}).history("A") == [(1, 1), (9, 0)]


def test_a_date_beside_numbered_days_stops_the_run():
    with pytest.raises(InputError, match="both they and 'date' say when"):
        ReadCounts(table("site,date,day1,day2,y1,y2", "a,2020-04-01,92,100,4,0"), constants=SPECIES)


def test_a_second_date_beside_one_count_makes_no_visit():
    path = table("site,date,date2,species,count,note1,note2", "a,2020-04-01,2020-04-09,A,4,x,y")
    assert by_day(ReadCounts(path)) == [[1, 4]]
