"""Surveys of one species that nothing labels as such."""

import datetime

import numpy as np
import pytest

from tests.readers.support import table
from tests.readers.tables.count_support import ReadCounts
from voltine.errors import InputError

HEADER = "site,date,species,count"


def day(number, year=2019):
    return datetime.date(year, 5, 1) + datetime.timedelta(number)


def visits_of(rows):
    return table("site,date", *sorted({",".join(row.split(",")[:2]) for row in rows}))


def alternating(counts):
    """Surveys of A and of B at one site, on alternate days."""
    return [f"a,{day(at)},{'AB'[at % 2]},{counts[at // 2 % len(counts)]}" for at in range(60)]


@pytest.mark.parametrize("listed", [False, True])
def test_walks_that_each_list_one_species_with_its_zeros_are_no_zeros_for_another(listed):
    rows = alternating([2, 0, 5])
    assert ReadCounts(table(HEADER, *rows), visits=visits_of(rows) if listed else None).counts() == [2, 0, 5] * 10


def test_the_config_can_say_that_every_walk_looked_for_every_species():
    assert len(ReadCounts(table(HEADER, *alternating([2, 0, 5])), zeros="implied").counts()) == 60


@pytest.mark.parametrize("listed", [False, True])
def test_species_that_are_never_on_one_walk_and_have_no_zeros_stop_the_run(listed):
    rows = alternating([2, 5])
    with pytest.raises(InputError, match="target species"):
        ReadCounts(table(HEADER, *rows), visits=visits_of(rows) if listed else None)


def test_species_that_fly_at_different_times_are_each_others_zeros():
    rows = [f"a,{day(at)},A,2" for at in range(20)] + [f"a,{day(at + 70)},B,2" for at in range(20)]
    assert ReadCounts(table(HEADER, *rows)).counts() == [2] * 20 + [0] * 20


def all_species(days, year=2019, suffix=""):
    """Walks that find A to D, and every other time E too."""
    return [f"a,{day(at, year)},{name},4{suffix}" for turn, at in enumerate(days) for name in "ABCDE"[: 5 - turn % 2]]


@pytest.mark.parametrize("listed", [False, True])
def test_surveys_of_one_species_between_full_walks_are_no_zeros_for_the_others(listed):
    rows = all_species(range(0, 140, 7)) + [
        f"a,{day(at)},T,{min(turn % 5, 3)}" for turn, at in enumerate(range(3, 133, 7))
    ]
    read = ReadCounts(table(HEADER, *rows), visits=visits_of(rows) if listed else None)
    assert read.counts("A") == [4] * 20
    assert read.counts("E") == [4, 0] * 10


def test_a_site_that_turns_to_one_species_does_not_lose_the_others():
    rows = all_species(range(0, 70, 7)) + [f"a,{day(at, 2020)},A,3" for at in range(0, 70, 7)]
    assert ReadCounts(table(HEADER, *rows)).counts("B") == [4] * 10


@pytest.mark.parametrize(("days", "n_zeros"), [(range(0, 140, 7), 20), (range(42, 98, 7), 0)])
def test_empty_walks_all_season_show_that_a_site_had_no_other_species_yet(days, n_zeros):
    rows = [f"a,{day(at, 2018)},A,3" for at in range(49, 98, 7)] + all_species(range(0, 140, 7))
    visits = [f"a,{day(at, 2018)}" for at in days] + [f"a,{day(at)}" for at in range(0, 140, 7)]
    read = ReadCounts(table(HEADER, *rows), visits=table("site,date", *visits))
    assert read.counts("B") == [0] * n_zeros + [4] * 20


def test_one_of_two_species_may_die_out():
    rows = [f"a,{day(at, year)},A,3" for year in (2019, 2020) for at in range(0, 70, 7)]
    rows += [f"a,{day(at)},B,9" for at in range(0, 70, 7)]
    assert ReadCounts(table(HEADER, *rows)).counts("B") == [9] * 10 + [0] * 10


def test_a_method_for_one_species_is_a_zero_for_it_alone():
    rows = all_species(range(0, 70, 7), suffix=",walk") + [f"a,{day(at, 2020)},A,3,timed" for at in range(10)]
    visits = [f"a,{day(at)},walk" for at in range(0, 70, 7)] + [f"a,{day(at, 2020)},timed" for at in range(11)]
    read = ReadCounts(table(f"{HEADER},method", *rows), visits=table("site,date,method", *visits))
    assert read.counts("A") == [4] * 10 + [3] * 10 + [0]
    assert read.counts("B") == [4] * 10


def test_methods_with_species_of_their_own_are_not_each_others_zeros():
    rows = all_species(range(0, 42, 7), suffix=",walk")
    rows += [f"a,{day(at)},{name},1,trap" for at in range(0, 42, 7) for name in "MN"]
    read = ReadCounts(table(f"{HEADER},method", *rows))
    assert read.counts("E") == [4, 0] * 3
    assert read.counts("M") == [1] * 6


def test_many_walks_with_only_one_zero_get_a_warning():
    rows = all_species(range(0, 70, 7)) + [f"a,{day(at)},A,0" for at in range(3, 70, 7)]
    assert "only a zero of one species" in ReadCounts(table(HEADER, *rows)).warned


@pytest.mark.parametrize("means", [(20, 3, 1, 0.3), (1, 0.3, 0.1), (9, 9), (5, 2, 2, 1, 1, 0.5, 0.5, 0.1)])
def test_ordinary_walks_in_changeable_weather_are_not_taken_for_targeted_ones(means):
    random = np.random.default_rng(0)
    walks = [f"{site},{day(at, year)}" for site in "abcdef" for year in range(2015, 2020) for at in range(0, 140, 7)]
    found = random.poisson(random.gamma(0.7, 1.4, (len(walks), 1)) * means)
    rows = [f"{walks[walk]},{'ABCDEFGH'[code]},{found[walk, code]}" for walk, code in np.argwhere(found)]
    assert not ReadCounts(table(HEADER, *rows), visits=table("site,date", *walks)).clean.listed.any()


@pytest.mark.parametrize(
    ("title", "full", "partial"),
    [("target", "all", "A"), ("species surveyed", "", "A"), ("complete_list", "yes", "no")],
)
def test_one_walk_that_is_labelled_as_partial_is_no_zero_for_the_others(title, full, partial):
    rows = [*all_species(range(0, 28, 7), suffix=f",{full}"), f"a,{day(3)},A,2,{partial}"]
    assert ReadCounts(table(f"{HEADER},{title}", *rows)).counts("E") == [4, 0, 4, 0]
