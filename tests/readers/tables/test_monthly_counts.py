"""Counts that give a month and no day, and other times within a year."""

import pytest

from tests.readers.support import table
from tests.readers.tables.count_support import ReadCounts
from tests.readers.tables.visit_support import Read, on
from voltine.abundance.visit_columns import MONTH
from voltine.errors import InputError

LONG = ("site,year,month,species,count", "a,2019,1,A,5", "a,2019,11,A,0", "a,2020,4,A,7")
EXPECTED = [[2019, 1, 5], [2019, 11, 0], [2020, 4, 7]]


def by_month(read):
    return read.visits()[["year", MONTH, "count"]].to_numpy().tolist()


def dated(*dates, title="date"):
    return (f"site,{title},species,count", *(f"a,{date},A,{n}" for date, n in zip(dates, (5, 0, 7), strict=True)))


@pytest.mark.parametrize(
    "lines",
    [
        LONG,
        ("site,year,Month,species,count", "a,2019,January,A,5", "a,2019,NOV.,A,0", "a,2020,apr,A,7", "a,2020,May,A,"),
        ("site,year,month,day,species,count", "a,2019,01,,A,5", "a,2019,11.0,,A,0", "a,2020,4,NA,A,7"),
        dated("2019-01", "2019-11", "2020-04"),
        dated("01/2019", "Nov 2019", "202004"),
        dated("Jan-19", "Nov-19", "Apr-20", title="month"),
        dated("2019-01-01", "2019-11-01", "2020-04-01", title="month"),
        ("site,year,species,Jan,Apr,Nov,Total", "a,2019,A,5,,0,5", "a,2020,A,,7,,7"),
        ("site,species,2019-01,2019-11,2020-04", "a,A,5,0,7"),
        ("site,species,month,2019,2020", "a,A,1,5,", "a,A,4,,7", "a,A,11,0,"),
    ],
)
def test_every_way_of_writing_months_gives_the_same_visits(lines):
    assert by_month(ReadCounts(table(*lines))) == EXPECTED


def test_a_column_for_a_month_in_another_language_is_not_lost():
    with pytest.raises(InputError, match="column 'maalis'"):
        ReadCounts(table("site,year,species,jan,feb,maalis,apr", "a,2019,A,5,6,7,8"))


@pytest.mark.parametrize(
    "names", ["mrt,jun,jul,okt", "März,Juni,Juli,Oktober", "mars,juin,juil.,oct.", "marzo,junio,julio,octubre"]
)
def test_months_in_the_usual_european_languages_are_read(names):
    expected = [[2019, 3, 0], [2019, 6, 1], [2019, 7, 2], [2019, 10, 3]]
    rows = [f"a,2019,{name},A,{count}" for count, name in enumerate(names.split(","))]
    assert by_month(ReadCounts(table(LONG[0], *rows))) == expected
    assert by_month(ReadCounts(table(f"site,year,species,{names}", "a,2019,A,0,1,2,3"))) == expected


WINTER = {"start": "11-01", "end": "02-28"}
WINTER_ROWS = ("a,2019,11,A,1", "a,2019,12,A,2", "a,2019,1,A,3", "a,2019,2,A,4")


@pytest.mark.parametrize("season", [WINTER, None])
@pytest.mark.parametrize(
    "lines",
    [("site,year,species,Nov,Dec,Jan,Feb", "a,2019,A,1,2,3,4"), ("site,winter,month,species,count", *WINTER_ROWS)],
)
def test_a_year_that_names_a_winter_keeps_all_its_months(lines, season):
    read = ReadCounts(table(*lines), season=season, columns={"year": lines[0].split(",")[1]})
    assert read.visits()["year"].tolist() == [2019] * 4
    assert "New Year" not in read.warned


def test_winter_months_without_a_season_get_a_warning_that_gives_it():
    assert 'season: {start: "11-01", end: "02-28"}' in ReadCounts(table(LONG[0], *WINTER_ROWS)).warned


@pytest.mark.parametrize("months", [("", "", ""), ("May-Aug",) * 3, ("5", "", "6"), ("5", "7", "6")])
def test_a_month_that_only_describes_annual_totals_leaves_them_totals(months):
    path = table(LONG[0], f"a,2019,{months[0]},A,5", f"a,2019,{months[1]},B,6", f"a,2020,{months[2]},A,7")
    assert ReadCounts(path).totals("A")["count"].tolist() == [5, 7]
    assert ReadCounts(path).counts("B") == [6]


def test_the_config_can_make_visits_of_months_that_differ_between_species():
    path = table(LONG[0], "a,2019,5,A,5", "a,2019,7,B,6")
    assert by_month(ReadCounts(path, columns={"month": "month"})) == [[2019, 5, 5], [2019, 7, 0]]


def test_zeros_from_one_month_a_year_get_a_warning():
    path = table(LONG[0], "a,2019,1,A,5", "a,2019,1,B,6", "a,2020,1,A,7")
    assert "one month a year" in ReadCounts(path).warned
    assert ReadCounts(path, zeros="implied").counts("B") == [6, 0]
    assert ReadCounts(path, zeros="listed").counts("B") == [6]


def test_one_count_a_year_with_its_zeros_gets_no_warning():
    assert ReadCounts(table(LONG[0], "a,2018,5,A,1", "a,2019,6,A,0", "a,2020,5,A,2")).warned == ""


def test_other_names_for_a_month_are_covariates_beside_a_date():
    path = table("site,date,month_no,month_num,species,count", "a,2019-05-01,5,5,A,4", "a,2019-06-01,6,6,A,0")
    assert ReadCounts(path).visits()["month_no"].tolist() == [5, 6]


def test_a_month_and_a_day_still_need_a_year():
    with pytest.raises(InputError, match=r"constants: \{year"):
        ReadCounts(table("site,month,day,species,count", "a,5,21,A,5"))


def test_monthly_counts_are_marked_as_such():
    assert ReadCounts(table(*LONG)).transects("A").by_month


def test_dated_counts_are_not_monthly_but_have_their_month():
    read = ReadCounts(table(*dated("2019-04-30", "2019-05-01", "2020-09-30")))
    assert not read.clean.by_month
    assert read.visits()[MONTH].tolist() == [4, 5, 9]


def test_week_numbers_have_no_month():
    assert MONTH not in ReadCounts(table("site,year,week,species,count", "a,2019,3,A,1")).visits()


def test_without_a_season_the_weeks_span_the_year():
    assert ReadCounts(table(*LONG)).clean.weeks == (1, 52)


def test_a_month_has_the_same_middle_in_a_leap_year():
    visits = ReadCounts(table(LONG[0], "a,2019,4,A,1", "a,2020,4,A,1")).visits()
    assert visits[["week", "day"]].to_numpy().tolist() == [[15, 105], [15, 105]]


def test_a_season_across_new_year_keeps_its_months_and_takes_its_starting_year():
    read = ReadCounts(table(*LONG), season={"start": "10-01", "end": "03-31"})
    assert by_month(read) == [[2018, 1, 5], [2019, 11, 0]]


def test_summing_repeats_does_not_sum_months():
    assert by_month(ReadCounts(table(*LONG), repeats="sum")) == EXPECTED


def test_a_lone_species_takes_the_name_of_its_file():
    assert by_month(ReadCounts(table("site,year,month,count", "a,2019,1,5", "a,2019,2,", name="A.csv"))) == [
        [2019, 1, 5]
    ]


def test_a_missing_row_among_written_zeros_is_a_missed_count():
    rows = [f"a,2019,{month},A,{month % 2}" for month in range(1, 12)]
    rows += [f"a,2019,{month},B,3" for month in range(1, 13)]
    assert len(ReadCounts(table(LONG[0], *rows)).counts()) == 11


def test_a_table_of_months_gives_the_zeros():
    visits = table("site,year,month", "a,2019,1", "a,2019,11", "a,2020,4")
    assert by_month(ReadCounts(table(*LONG[:2], LONG[3]), visits=visits)) == EXPECTED


def test_monthly_counts_do_not_match_dated_visits_until_those_give_their_month():
    visits = table("site,date", "a,2019-01-20", "a,2019-11-03", "a,2020-04-14")
    with pytest.raises(InputError, match=r"columns: \{month: NAME\}"):
        ReadCounts(table(*LONG), visits=visits)
    assert by_month(ReadCounts(table(*LONG), visits={"path": visits, "columns": {"month": "date"}})) == EXPECTED


def test_first_days_of_months_get_a_warning_whose_advice_keeps_all_the_months():
    path = table("site,date,species,count", *(f"a,2019-{month:02}-01,A,3" for month in range(1, 13)))
    assert "columns: {month: date}" in ReadCounts(path).warned
    assert len(ReadCounts(path, columns={"month": "date"}).counts()) == 12


def test_totals_with_their_month_may_sit_beside_dated_counts():
    walks = table("site,date,species,count", "a,2019-05-01,A,4")
    assert ReadCounts([walks, table(LONG[0], "b,2019,1,A,70")]).totals()["count"].tolist() == [70]


def test_months_beside_dated_counts_are_not_summed():
    walks = table("site,date,species,count", "a,2019-05-01,A,4")
    with pytest.raises(InputError, match="differ in 'month'"):
        ReadCounts(walks, totals=table(*LONG), repeats="sum")


def test_monthly_counts_are_no_visits_for_occupancy():
    counts = {"path": table(*LONG), "sites": table("site,gridref", "a,TL215815")}
    with pytest.raises(InputError, match="3 are monthly counts"):
        Read(table("species,gridref,date", f"A,{on(1)}", f"B,{on(2)}"), {"transects": True}, counts=counts)


def rounds(title):
    return table(f"site,year,{title},species,count", "a,2019,1,A,5", "a,2019,2,A,6", "a,2020,1,A,5")


@pytest.mark.parametrize("title", ["round", "Period", "season", "visit", "Maand"])
@pytest.mark.parametrize("repeats", ["auto", "sum", "visits"])
def test_uneven_rounds_are_never_summed(title, repeats):
    with pytest.raises(InputError, match=f"method: {title}") as stop:
        ReadCounts(rounds(title), repeats=repeats)
    assert "set `counts.repeats: sum`" not in str(stop.value)


@pytest.mark.parametrize("role", ["month", "week", "method"])
def test_the_advice_on_rounds_keeps_each_count(role):
    assert ReadCounts(rounds("round"), columns={role: "round"}).counts() == [5, 6, 5]


def test_rounds_that_list_only_their_finds_get_a_warning_whose_advice_gives_the_zeros():
    path = table("site,year,round,species,count", "a,2019,1,A,5", "a,2019,2,A,6", "a,2019,1,B,1")
    assert "`counts.zeros` to `implied`" in ReadCounts(path, columns={"method": "round"}).warned
    assert ReadCounts(path, columns={"method": "round"}, zeros="implied").counts("B") == [1, 0]


def test_summing_an_unknown_uneven_column_gets_a_warning():
    assert "pass for a change" in ReadCounts(rounds("omgang"), repeats="sum").warned


def test_rounds_that_every_year_has_may_be_summed():
    path = table("site,year,round,species,count", "a,2019,1,A,5", "a,2019,2,A,6", "a,2020,1,A,5", "a,2020,2,A,1")
    assert ReadCounts(path, repeats="sum").counts() == [11, 6]


def test_parts_of_a_total_may_be_summed():
    assert ReadCounts(rounds("sex"), repeats="sum").counts() == [11, 5]
