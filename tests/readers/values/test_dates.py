import datetime

import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.readers.support import SEEDED, dropped, records, table
from voltine.errors import InputError
from voltine.scheme.season import Season

WHOLE_YEAR = Season("01-01", "12-31")
PATTERNS = ["%Y-%m-%d", "%d/%m/%Y", "%d.%m.%Y %H:%M", "%d %b %Y", "%A, %B %d, %Y", "%Y%m%d", "%Y-%m-%dT23:30:00-05:00"]


def dated(*dates, season=WHOLE_YEAR, **options):
    rows = [f'S{index:03},TL2181,"{date}"' for index, date in enumerate(dates)]
    return records(table("species,gridref,date", *rows), season=season, **options)


def days(clean):
    return list(clean.frame.sort_values("species")[["year", "day"]].itertuples(index=False, name=None))


@SEEDED
@given(st.lists(st.tuples(st.dates(datetime.date(1800, 1, 1), datetime.date(2026, 1, 1)), st.sampled_from(PATTERNS))))
def test_mixed_forms_give_the_date_as_written(entries):
    clean = dated("13/01/2010", *(date.strftime(pattern) for date, pattern in entries))
    assert days(clean)[1:] == [(date.year, date.timetuple().tm_yday) for date, _ in entries]


@pytest.mark.parametrize(
    "text", ["40271", "40271.75", "3rd April 2010", "03-Apr-10", "2010-04-03/2010-04-03", "2010-04-03 00:10:00+0100"]
)
def test_other_forms(text):
    assert days(dated(text)) == [(2010, 93)]


def test_order_comes_from_the_whole_column():
    assert days(dated("03/04/2010", "13/04/2010"))[0] == (2010, 93)
    assert days(dated("03/04/2010", "04/13/2010"))[0] == (2010, 63)


@pytest.mark.parametrize("dates", [["03/04/2010", "2010-04-13"], ["13/04/2010", "04/13/2010"], ["19-04-03"]])
def test_doubt_names_date_format(dates):
    with pytest.raises(InputError, match=r"line 2, column 'date'.*date_format"):
        dated(*dates)


@pytest.mark.parametrize(("date_format", "day"), [("day_first", 93), ("month_first", 63), ("%m/%d/%Y", 63)])
def test_date_format_settles_doubt(date_format, day):
    assert days(dated("03/04/2010", date_format=date_format)) == [(2010, day)]


def test_a_date_format_that_the_column_contradicts_is_refused():
    with pytest.raises(InputError, match="date_format: day_first"):
        dated("03/04/2010", "13/04/2010", date_format="month_first")


@pytest.mark.parametrize(
    "text",
    ["2010", "2010-04", "Apr 2010", "04/2010", "2010-2012", "2010-04-03/2010-04-09", "3-9 Apr 2010", "00/04/2010"],
)
def test_longer_periods_are_imprecise(text):
    assert dropped(dated("2010-04-03", text)) == {3: "imprecise date"}


def test_missing_and_impossible_dates():
    clean = dated("2012-02-29", "2011-02-29", "soon", "", "NA")
    assert dropped(clean) == {3: "unreadable date", 4: "unreadable date", 5: "no date", 6: "no date"}


def test_a_season_over_new_year_takes_its_starting_year():
    clean = dated("2019-12-30", "2020-02-29", "2020-04-01", season=Season("10-01", "03-31"))
    assert days(clean) == [(2019, 91), (2019, 152)]
    assert dropped(clean) == {4: "out of season"}


def test_year_month_and_day_columns():
    clean = records(table("species,gridref,year,month,day", *(f"A,TL2181,2010,{d}" for d in ("Apr,3", "4,", "4,31"))))
    assert days(clean) == [(2010, 3)]
    assert dropped(clean) == {3: "imprecise date", 4: "unreadable date"}
