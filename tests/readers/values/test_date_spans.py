"""Dates that come with a span of times, with days of the year, or in the format that an archive states."""

import datetime

import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.readers.support import SEEDED, archive, counts, dropped, records, table, totals
from tests.readers.values.test_dates import WHOLE_YEAR, dated, days
from voltine.errors import InputError

VAGUE = "imprecise date"
DATES = st.dates(datetime.date(1900, 1, 1), datetime.date(2025, 12, 30))
ONE_DAY = [
    "2021-06-18 [9:10]",
    "2021-06-18 [9:10-11:40]",
    "2021-06-18 [14:00-14:30]",
    "2021-06-18 [9:10] - [11:40]",
    "2021-06-18 [9:10] - 2021-06-18 [11:40]",
    "2021-06-18 [22:00-06:00]",
    "2021-06-18T22:00/06:00",
    "2021-06-18 09:10 - 11:40",
    "2021-06-18 09:10-14",
    "2021-06-18 9:10-9:40",
    "2021-06-18 11:00-1:00",
    "2021-06-18 09:10-2021-06-18 11:40",
    "2021-06-18T22:00-06:00",
    "2021-06-18T09:10-05:00/2021-06-18T11:40-05:00",
    "2021-06-18T09/11",
    "20210618T0910/20210618T1140",
    "18/06/2021 (09:10–11:40)",
    "18/06/2021 09:10-18/06/2021 11:40",
    "18.6.2021 klo 9.10-11.40",
    "18.06.2021, 9-11 Uhr",
    "18/06/2021 9h10-11h",
    "18 June 2021 from 9:10 am to 1:40 pm",
    "18 June 2021, 10am-2pm",
]
SEVERAL_DAYS = [
    "2021-06-18 [22:00] - 2021-06-19 [6:00]",
    "2021-06-18 22:00-2021-06-19 06:00",
    "2021-06-18T22:00/19T06:00",
    "2021-06-18T22/06-19T06",
    "20210618T2200/20210619T0600",
    "18/06/2021 22:00-01/07/2021 06:00",
    "18.6.2021 22:00-01.07.2021 06:00",
    "18.6.2021 - 9.10.2021",
    "2021-06 [9:10-11:40]",
]


@pytest.mark.parametrize("text", ONE_DAY)
def test_a_span_of_times_on_one_day_is_that_day(text):
    assert days(dated(text)) == [(2021, 169)]


@pytest.mark.parametrize("text", SEVERAL_DAYS)
def test_a_span_over_several_days_is_imprecise(text):
    assert dropped(dated("2010-04-03", text)) == {3: VAGUE}


@SEEDED
@given(
    DATES,
    st.lists(st.times(), min_size=2, max_size=2).map(sorted),
    st.sampled_from(["%Y-%m-%d", "%d.%m.%Y", "%d/%m/%Y", "%d %b %Y"]),
    st.sampled_from(["{} [{}] - {} [{}]", "{} {}-{} {}", "{} {} to {} {}", "{}, {} – {}, {}"]),
)
def test_only_a_second_day_makes_a_span_imprecise(date, times, form, span):
    start, end = (time.strftime("%H:%M") for time in times)
    ends = (date, date + datetime.timedelta(1))
    clean = dated(
        *(span.format(date.strftime(form), start, last.strftime(form), end) for last in ends), date_format=form
    )
    assert days(clean) == [(date.year, date.timetuple().tm_yday)]
    assert dropped(clean) == {3: VAGUE}


def test_a_walk_with_its_times_is_counted():
    clean = counts(table("site,date,species,count", "a,2021-04-02 [9:10-11:40],A,3"))
    assert totals(clean) == {("A", "a", 2021, 2): 3}


def test_sections_within_a_walks_span_of_times_are_summed():
    events = [
        "eventID,parentEventID,locationID,eventDate",
        "w,,T,2021-04-02T09:00/2021-04-02T11:00",
        "a,w,1,",
        "b,w,2,",
    ]
    path = archive(events, ["id,scientificName,individualCount", "a,A,3", "b,A,4"])
    assert totals(counts(path)) == {("A", "T", 2021, 2): 7}


def with_columns(header, *rows, **options):
    lines = (f"S{at},TL2181,{row}" for at, row in enumerate(rows))
    return records(table(f"species,gridref,{header}", *lines), season=WHOLE_YEAR, **options)


@pytest.mark.parametrize(
    ("header", "before"), [("", ""), ("eventDate,", ","), ("month,day,", ",,"), ("eventDate,month,day,", ",,,")]
)
def test_days_of_the_year_give_a_day_unless_they_are_a_range(header, before):
    rows = ["2019,140,140", "2019,140,", "2020,366,366", "2019,121,243", "2019,360,5"]
    clean = with_columns(f"{header}year,startDayOfYear,endDayOfYear", *(before + row for row in rows))
    assert days(clean) == [(2019, 140), (2019, 140), (2020, 366)]
    assert dropped(clean) == {5: VAGUE, 6: VAGUE}


def test_the_first_of_a_month_needs_its_end_to_be_a_day():
    clean = with_columns("year,month,day,startDayOfYear,endDayOfYear", "2019,5,,121,121", "2019,5,,121,")
    assert days(clean) == [(2019, 121)]
    assert dropped(clean) == {3: VAGUE}


def test_a_range_of_days_overrules_a_date_that_is_only_its_start():
    header = "eventDate,startDayOfYear,endDayOfYear"
    rows = ["2019-05-01,121,121", "2020-05-01,121,121", "2019-05-01,,121", "2019-05-01,121,243", "2019-05-01,,243"]
    clean = with_columns(header, *rows)
    assert dropped(clean) == {5: VAGUE, 6: VAGUE}
    assert "end_day_of_year: null" in clean.ledger.warnings[0]
    assert dropped(with_columns(header, *rows, columns={"end_day_of_year": None})) == {}


def test_equal_days_of_two_years_are_still_a_range():
    rows = ["2019-05-20,2019,140,140", "2018-05-20/2019-05-20,2018,140,140"]
    assert dropped(with_columns("eventDate,year,startDayOfYear,endDayOfYear", *rows)) == {3: VAGUE}


def test_a_count_over_a_range_of_days_is_no_walk():
    clean = counts(
        table("site,year,startDayOfYear,endDayOfYear,species,count", "a,2019,92,92,A,3", "a,2019,99,120,A,9")
    )
    assert totals(clean) == {("A", "a", 2019, 2): 3}
    assert len(clean.visits) == 1


def test_a_dated_walk_does_not_take_its_seasons_range():
    events = ["eventID,parentEventID,locationID,eventDate,startDayOfYear,endDayOfYear", "s,,T,2019,91,273"]
    events += ["w,s,,2019-04-02,,", "trap,s,,2019-04-09,99,120"]
    clean = counts(archive(events, ["id,scientificName,individualCount", "w,A,3", "trap,A,9"]))
    assert totals(clean) == {("A", "T", 2019, 2): 3}


def archived(date_format, *dates, **options):
    rows = [f"S{at},52.4,-0.2,{date}" for at, date in enumerate(dates)]
    path = archive(["scientificName,decimalLatitude,decimalLongitude,eventDate", *rows], date_format=date_format)
    return records(path, season=WHOLE_YEAR, **options)


@SEEDED
@given(DATES, st.sampled_from(["DD MM YYYY", "MM DD YYYY", "YYYY MM DD", "YYYY DD MM"]), st.sampled_from(["", *"-/."]))
def test_an_archives_dates_are_read_as_it_states(date, order, mark):
    date_format = order.replace(" ", mark)
    text = date.strftime(date_format.replace("YYYY", "%Y").replace("MM", "%m").replace("DD", "%d"))
    assert days(archived(date_format, text)) == [(date.year, date.timetuple().tm_yday)]


@pytest.mark.parametrize(
    ("date_format", "text"),
    [
        ("DD-MM-YYYY", "3/4/2010"),
        ("dd/MM/yyyy HH:mm", "03/04/2010 09:10"),
        ("DDMMYYYY", "3042010"),
        ("YY-MM-DD", "10-04-03"),
        ("MM-DD-YYYY", "2010-04-03"),
        ("MM/DD/YYYY", "04/03/2010-04/03/2010"),
        ("DD-MMM-YYYY", "03-Apr-2010"),
    ],
)
def test_the_stated_format_allows_for_how_dates_are_written(date_format, text):
    assert days(archived(date_format, text)) == [(2010, 93)]


def test_a_range_in_the_stated_format_is_imprecise():
    assert dropped(archived("DD-MM-YYYY", "03-04-2010", "03-04-2010/05-04-2010", "00-04-2010")) == {3: VAGUE, 4: VAGUE}


def test_dates_that_contradict_the_stated_format_prevail():
    assert days(archived("DD-MM-YYYY", "04-03-2010", "04-13-2010")) == [(2010, 93), (2010, 103)]


def test_the_default_format_settles_nothing():
    with pytest.raises(InputError, match="date_format"):
        archived("YYYY-MM-DD", "03/04/2010")


def test_the_config_overrules_the_stated_format():
    path = archive(["scientificName,gridref,eventDate", "A,TL2181,04/05/2010"], date_format="DD/MM/YYYY")
    assert days(records(path, season=WHOLE_YEAR, date_format="month_first")) == [(2010, 95)]


def test_the_events_of_counts_have_the_stated_format():
    events = ["eventID,locationID,eventDate", "a,T,04022021", "b,T,04092021"]
    clean = counts(archive(events, ["eventID,scientificName,individualCount", "a,A,3"], date_format="MMDDYYYY"))
    assert clean.visits["day"].tolist() == [2, 9]
