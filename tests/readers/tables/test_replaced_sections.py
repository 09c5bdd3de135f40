"""Routes whose sections change, in a table that lists only what was found."""

import datetime

import pytest

from tests.readers.support import table
from tests.readers.tables.count_support import ReadCounts
from voltine.store.work.counts import EFFORT

YEARS = range(2010, 2020)
MOVED = "change most of their sections"


def walked(sections_of_year):
    """Five species fly in each section on every other walk, so a blank year alone proves no closure."""
    rows = [
        f"a,{datetime.date(year, 5, 1) + datetime.timedelta(7 * walk)},{section},{name},2"
        for year in YEARS
        for walk in range(20)
        for section in sections_of_year(year)
        for name in "ABCDE"
        if (walk + section) % 2
    ]
    return ReadCounts(table("site,date,section,species,count", *rows))


def relative_effort(read):
    effort = read.visits().groupby("year")[EFFORT].mean()
    return (effort / effort.iloc[-1]).tolist()


@pytest.mark.parametrize("moved", [2011, 2019])
def test_a_route_that_is_wholly_replaced_near_its_start_or_end_keeps_its_effort(moved):
    read = walked(lambda year: (1, 2, 3, 4) if year < moved else (5, 6, 7, 8))
    assert relative_effort(read) == pytest.approx([1] * 10)
    assert MOVED in read.warned


@pytest.mark.parametrize("moved", [2011, 2019])
def test_a_few_replaced_sections_are_seen_to_open_as_the_old_ones_close(moved):
    read = walked(lambda year: (*range(1, 7), *((7, 8) if year < moved else (9, 10))))
    assert relative_effort(read) == pytest.approx([1] * 10, abs=0.01)
    assert read.clean.routes is not None
    assert MOVED not in read.warned


def test_sections_that_close_without_replacement_lower_the_effort():
    read = walked(lambda year: (1, 2, 3, 4) if year < 2011 else (1, 2))
    assert relative_effort(read) == pytest.approx([2] + [1] * 9, abs=0.01)
    assert MOVED not in read.warned


def test_an_unchanged_route_has_one_effort_and_no_warning():
    read = walked(lambda year: (1, 2, 3, 4))
    assert read.clean.routes is None
    assert read.warned == ""
