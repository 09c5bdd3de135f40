"""Which years a scheme really surveyed, for schemes of many shapes."""

import numpy as np
import pytest

from voltine.scheme.surveyed_years import OF_RECORDS, SurveySize, YearOfVisits, surveyed_years

OF_COUNTS = SurveySize(sites=5)
SCHEME = dict.fromkeys(range(2001, 2016), 400)


def years_of(n_visits, *, days=None, visits_a_site=2, seed=1):
    """Scatter each year's visits over a season of 180 days, or over the `days` that are given for that year."""
    random = np.random.default_rng(seed)
    n_visits = dict(sorted(n_visits.items()))
    return YearOfVisits.each(
        year=np.repeat(list(n_visits), list(n_visits.values())),
        site=np.concatenate([np.arange(n) // visits_a_site for n in n_visits.values()]),
        day=np.concatenate([random.integers(*(days or {}).get(year, (1, 181)), n) for year, n in n_visits.items()]),
    )


def span(n_visits, size=OF_RECORDS, **keywords):
    found = surveyed_years(years_of(n_visits, **keywords), size)
    return found.first, found.last


@pytest.mark.parametrize(
    "strays",
    [
        {1890: 1},
        {1890: 3, 1925: 12, 1999: 2},
        {1920: 60},
        {year: 1 + year % 9 for year in range(1850, 2001)},
        {2016: 8},
        {2016: 20, 2017: 6},
        {2051: 1},
        {2016: 150},
        {2016: 150, 2051: 1},
    ],
    ids=["one", "a few", "an expedition", "a trickle", "a thin end", "a tail", "a typo", "part entered", "two faults"],
)
def test_years_beyond_the_scheme_are_left_out_and_each_has_a_note(strays):
    found = surveyed_years(years_of(SCHEME | strays), OF_RECORDS)
    assert (found.first, found.last) == (2001, 2015)
    assert found.notes.keys() == strays.keys()


def test_a_trickle_does_not_start_a_small_scheme_though_it_has_more_visits_in_all():
    trickle = {year: 1 + year % 4 for year in range(1800, 2001)}
    assert span(dict.fromkeys(range(2001, 2011), 30) | trickle) == (2001, 2010)


def test_one_garden_that_is_watched_daily_is_no_survey():
    garden = years_of({1995: 300}, visits_a_site=300)
    assert surveyed_years(garden + years_of(SCHEME), OF_RECORDS).first == 2001


@pytest.mark.parametrize(
    "n_visits",
    [
        SCHEME | {2008: 3},
        SCHEME | {2014: 40},
        SCHEME | {2015: 260},
        SCHEME | {2008: 20_000},
        SCHEME | dict.fromkeys(range(1970, 1975), 60),
        SCHEME | {1970: 150},
        dict.fromkeys(range(1998, 2001), 60) | dict.fromkeys(SCHEME, 3000),
        {2001 + step: int(12 * 50 ** (step / 5)) for step in range(6)},
        {1980 + 5 * step: 10 for step in range(6)},
        {2001 + step: (400, 120)[step % 2] for step in range(10)},
        {2001: 2, 2002: 3, 2003: 2},
        {2001: 1},
    ],
    ids=[
        "a lean middle",
        "lean last but one",
        "a wet last year",
        "an atlas year",
        "an earlier atlas",
        "an earlier survey",
        "a fiftyfold leap",
        "fiftyfold growth",
        "every fifth year",
        "unequal panels",
        "tiny",
        "one visit",
    ],
)
def test_an_honest_scheme_keeps_all_its_years(n_visits):
    assert span(n_visits) == (min(n_visits), max(n_visits))


def test_a_few_transects_are_a_survey_however_large_the_scheme_became():
    n_visits = dict.fromkeys(range(1990, 2001), 120) | dict.fromkeys(SCHEME, 40_000)
    assert span(n_visits, OF_COUNTS, visits_a_site=20) == (1990, 2015)


@pytest.mark.parametrize(
    ("days", "expected"),
    [
        ({2015: (1, 110)}, (2001, 2014)),
        ({2015: (70, 181)}, (2001, 2014)),
        ({2001: (90, 181)}, (2002, 2015)),
        ({2008: (1, 60)}, (2001, 2015)),
        ({2015: (1, 168)}, (2001, 2015)),
        (dict.fromkeys(SCHEME, (80, 90)) | {2015: (68, 78)}, (2001, 2015)),
    ],
    ids=["stops", "starts late", "a pilot", "in the middle", "nearly whole", "an early peak count"],
)
def test_a_part_of_a_season_is_no_end_even_with_the_usual_number_of_visits(days, expected):
    assert span(SCHEME, OF_COUNTS, days=days) == expected


def test_an_end_that_the_user_names_is_not_judged():
    years = years_of(SCHEME | {1890: 1, 2016: 8})
    found = surveyed_years(years, OF_RECORDS, last=2016)
    assert (found.first, found.last) == (2001, 2016)
    assert list(found.notes) == [1890]
    found = surveyed_years(years, OF_RECORDS, first=1800, last=2010)
    assert (found.first, found.last) == (1890, 2010)
    assert not found.notes


def test_noisy_schemes_that_grow_or_dwindle_hardly_ever_lose_a_year():
    random = np.random.default_rng(1)
    n_cut = 0
    for seed in range(200):
        n_years = random.integers(8, 40)
        expected = random.uniform(30, 200) * random.uniform(0.5, 50) ** np.linspace(0, 1, n_years)
        n_visits = random.poisson(expected * random.lognormal(0, 0.15, n_years))
        n_cut += span(dict(enumerate(n_visits)), seed=seed) != (0, n_years - 1)
    assert n_cut <= 2
