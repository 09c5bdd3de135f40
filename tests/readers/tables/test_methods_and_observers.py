"""How and by whom each count was made."""

import pandas as pd
import pytest

from tests.readers.support import table
from tests.readers.tables.count_support import ReadCounts
from voltine.abundance.visit_columns import METHOD, OBSERVER

METHODS = "site,date,species,count,method"
OBSERVERS = "site,date,section,species,count,recorder"
DAYS = [f"2019-{month:02}-{day:02}" for month in (5, 6, 7) for day in (3, 10, 17, 24)]


def by_method(frame):
    return list(zip(frame[METHOD], frame["count"], strict=True))


@pytest.mark.parametrize("title", ["method", "Protocol", "Survey method", "samplingProtocol"])
def test_two_methods_on_one_day_are_two_visits(title):
    read = ReadCounts(table(f"site,date,species,count,{title}", "a,2019-05-03,A,4,walk", "a,2019-05-03,A,9,timed"))
    assert by_method(read.visits()) == [("timed", 9), ("walk", 4)]


def test_two_methods_in_one_month_are_two_visits():
    read = ReadCounts(table("site,year,month,species,count,method", "a,2019,1,A,4,boat", "a,2019,1,A,4,shore"))
    assert by_method(read.visits()) == [("boat", 4), ("shore", 4)]


def test_two_methods_in_one_year_are_two_totals():
    read = ReadCounts(table("site,year,species,count,method", "a,2019,A,4,eggs", "a,2019,A,9,webs"))
    assert by_method(read.totals()) == [("eggs", 4), ("webs", 9)]


def test_the_table_of_totals_has_its_own_methods():
    totals = table("site,year,species,count,protocol", "b,2019,A,40,eggs")
    read = ReadCounts(table(METHODS, "a,2019-05-03,A,4,walk"), totals=totals)
    assert by_method(read.totals()) == [("eggs", 40)]


def test_a_formula_can_read_the_method_under_its_own_name():
    read = ReadCounts(table(METHODS, "a,2019-05-03,A,4,walk", "a,2019-05-03,A,9,timed"))
    assert read.visits()["method"].tolist() == ["timed", "walk"]


def test_spellings_and_blanks_do_not_divide_a_visit():
    rows = ["a,2019-05-03,A,4,Walk", "a,2019-05-03,B,1,walk", "a,2019-05-03,C,1,", "a,2019-05-03,D,1,walk"]
    assert by_method(ReadCounts(table(METHODS, *rows)).visits("C")) == [("walk", 1)]


def test_without_their_columns_the_visits_have_no_method_or_observer():
    path = table(f"{METHODS},observer", "a,2019-05-03,A,4,walk,Ann Lee")
    visits = ReadCounts(path, columns={"method": None, "observer": None}).visits()
    assert {METHOD, OBSERVER} & set(visits) == set()


def test_a_column_that_says_how_each_animal_was_found_does_not_divide_walks():
    rows = [
        f"a,{day},{name},2,{'net' if (at + turn) % 3 == 0 else 'sight'}"
        for at, day in enumerate(DAYS)
        for turn, name in enumerate("ABC")
    ]
    assert ReadCounts(table(METHODS, *rows)).counts() == [2] * 12


def test_one_netted_animal_does_not_divide_its_walk():
    rows = [f"a,{day},{name},2,{'net' if (day, name) == (DAYS[0], 'B') else 'sight'}" for day in DAYS for name in "AB"]
    assert ReadCounts(table(METHODS, *rows)).counts() == [2] * 12


def test_netted_animals_do_not_divide_walks_whose_other_sections_have_the_species():
    rows = [
        f"a,{day},{name},2,{'net' if (at + turn + section) % 3 == 0 else 'sight'},{section}"
        for at, day in enumerate(DAYS)
        for turn, name in enumerate("ABC")
        for section in (1, 2)
    ]
    assert ReadCounts(table(f"{METHODS},section", *rows)).counts() == [4] * 12


def test_a_species_that_is_always_netted_gets_advice_that_restores_its_zeros():
    path = table(METHODS, *(f"a,{day},A,2,sight" for day in DAYS), *(f"a,{day},B,1,net" for day in DAYS[::2]))
    assert "`columns: {method: null}`" in ReadCounts(path).warned
    assert ReadCounts(path, columns={"method": None}).counts("B") == [1, 0] * 6


@pytest.mark.parametrize(("time", "first", "second"), [("date", *DAYS[:2]), ("year", 2019, 2020)])
def test_implied_zeros_come_from_no_other_species_method(time, first, second):
    rows = [f"a,{first},A,2,sight", f"a,{first},B,1,net", f"a,{second},A,3,sight"]
    read = ReadCounts(table(f"site,{time},species,count,method", *rows), zeros="implied")
    assert read.counts("A") == [2, 3]
    assert read.counts("B") == [1, 0]


def test_a_visits_table_gives_the_methods_of_empty_walks():
    visits = table("site,date,method,wind", "a,2019-05-03,walk,1", "a,2019-05-03,timed,2")
    read = ReadCounts(table(METHODS, "a,2019-05-03,A,4,walk"), visits=visits)
    assert read.visits()[[METHOD, "wind", "count"]].to_numpy().tolist() == [["timed", 2, 0], ["walk", 1, 4]]


def test_both_methods_share_a_listed_visit_that_names_none():
    visits = table("site,date,wind", "a,2019-05-03,3", "a,2019-05-10,1")
    read = ReadCounts(table(METHODS, "a,2019-05-03,A,4,walk", "a,2019-05-03,A,9,timed"), visits=visits)
    assert read.visits()[["wind", "count"]].to_numpy().tolist() == [[3, 9], [3, 4], [1, 0]]


def test_an_empty_walk_takes_the_only_method_of_its_site_and_year():
    visits = table("site,date", "a,2019-05-03", "a,2019-05-10", "a,2020-05-10")
    read = ReadCounts(table(METHODS, "a,2019-05-03,A,4,walk"), visits=visits)
    assert read.visits()[METHOD].isna().tolist() == [False, False, True]


def test_a_walk_with_counts_and_no_method_has_none():
    read = ReadCounts(table(METHODS, "a,2019-05-03,A,4,", "a,2019-05-10,A,9,timed"))
    assert read.visits()[METHOD].isna().tolist() == [True, False]


WALKS = (
    'a,2019-05-03,1,A,4,"Zeal, Joan"',
    "a,2019-05-03,2,A,1,Bob Quill",
    "a,2019-05-10,1,A,2,J. Zeal",
    "a,2019-05-17,1,A,2,Ann Lee",
    "a,2019-05-24,1,A,2,anon",
)


@pytest.mark.parametrize("rows", [WALKS, WALKS[::-1]])
def test_observers_become_codes_whatever_the_order_of_the_rows(rows):
    assert ReadCounts(table(OBSERVERS, *rows)).visits()[OBSERVER].tolist() == [1, 1, 0, -1]


def test_sections_by_different_observers_are_one_visit():
    assert ReadCounts(table(OBSERVERS, *WALKS)).counts() == [5, 2, 2, 2]


def test_no_name_reaches_the_work_file_or_the_log():
    read = ReadCounts(table(OBSERVERS, *WALKS, "a,2019-05-17,1,A,3,Joan Zeal"))
    assert b"zeal" not in (b"".join(read.packed.values()) + read.said.encode() + read.warned.encode()).lower()


def test_the_visits_table_names_the_observers():
    visits = table("site,date,recorder_id", "a,2019-05-03,17", "a,2019-05-10,4")
    read = ReadCounts(table("site,date,species,count", "a,2019-05-03,A,1"), visits=visits)
    assert read.visits()[OBSERVER].tolist() == [0, 1]


def test_a_sensitive_species_changes_no_method_or_observer_of_the_others():
    header = f"{METHODS},observer"
    public = ["a,2019-05-03,A,4,walk,John Zeal", "a,2019-05-10,A,2,,J. Zeal", "a,2019-05-17,A,2,slow,Max Young"]
    hidden = ["a,2019-05-03,S,1,eggs,Jane Zeal", "a,2019-05-10,S,1,WALK,Al Abel", "b,2019-05-10,S,1,WALK,Al Abel"]
    alone = ReadCounts(table(header, *public)).visits()
    beside = ReadCounts(table(header, *public, *hidden), sensitive=["S"]).visits()
    pd.testing.assert_frame_equal(beside[["count", METHOD, OBSERVER]], alone[["count", METHOD, OBSERVER]])
