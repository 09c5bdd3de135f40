import numpy as np
import pandas as pd
import pytest

import voltine
from tests.support import season, series
from validation import broods
from voltine.abundance.counts import Counts
from voltine.abundance.season.voltinism import voltinism


def test_the_true_number_is_found_despite_skew_clumping_and_shifts():
    assert (np.diag(broods.found(40)) >= 36).all()


def test_overdispersed_counts_of_one_brood_get_one_in_every_year():
    result = voltine.abundance_index(
        series(dict.fromkeys(range(6), 1.0), family="negative_binomial"), broods="auto", replicates=0
    )
    assert result.broods == 1
    assert set(result.fits["model"]) == {"P/N1"}
    assert result.warning == ""


def test_early_and_late_sites_are_not_two_broods():
    early, late = (season(seed, means=(mean,), weights=(1,), sigma=1.5) for seed, mean in ((1, 9), (2, 15)))
    assert voltinism(Counts.from_frame(pd.concat([early, late.assign(site=late["site"] + "n")]))).broods == 1


def test_a_peak_in_one_year_of_eight_is_not_a_brood():
    counts = pd.concat([series(dict.fromkeys(range(7), 1.0), means=(9,)), season().assign(year=7)])
    assert voltinism(Counts.from_frame(counts)).broods == 1


def test_weeks_that_nobody_walked_are_not_a_trough():
    assert (
        voltinism(
            Counts.from_frame(season(means=(12,), weights=(1,), sigma=3).query("week not in (11, 12, 13)"))
        ).broods
        == 1
    )


def with_late_counts(height, sigma, seed):
    """Ten years of one brood in week 9, and a low hump in week 19 that has this share of its height."""
    random = np.random.default_rng(seed)
    site, year, week = np.nonzero(random.random((60, 10, 26)) > 0.25)
    flight = np.exp(-0.5 * ((week - 9) / 1.5) ** 2) + height * np.exp(-0.5 * ((week - 19) / sigma) ** 2)
    mean = random.lognormal(2, 0.8, 60)[site] * flight * random.gamma(2, 1 / 2, len(site))
    return Counts.from_frame(pd.DataFrame({"site": site, "year": year, "week": week, "count": random.poisson(mean)}))


@pytest.mark.parametrize("sigma", [1.2, 3])
@pytest.mark.parametrize(("height", "expected"), [(0.01, 1), (0.025, 1), (0.04, 1), (0.1, 2)])
def test_a_thin_tail_is_not_a_brood_but_a_small_brood_is(height, sigma, expected):
    assert [voltinism(with_late_counts(height, sigma, seed)).broods for seed in range(3)] == [expected] * 3


def test_a_fixed_number_that_misfits_is_named_and_its_phenology_is_marked():
    result = voltine.abundance_index(series({1: 1.0, 2: 1.0, 3: 1.0}, means=(9, 18), weights=(0.4, 0.6)), replicates=0)
    assert "the counts show 2 broods, but the model has 1" in result.warning
    assert set(result.phenology["status"]) == {"too_few_broods"}
    assert result.fits["reason"].str.contains("2 broods").all()


@pytest.mark.reference
def test_real_species_get_their_known_numbers(shared):
    ukbms = pd.read_csv(shared / "data" / "ukbms" / "counts.csv.gz").set_axis(
        ["site", "week", "year", "count", "species"], axis=1
    )
    counts = dict(list(ukbms.groupby("species"))) | {
        "Common Blue": pd.read_csv(shared / "data" / "one_season" / "common_blue.csv")
    }
    found = {name: voltinism(Counts.from_frame(rows)).broods for name, rows in counts.items()}
    assert found == {"Chalk Hill Blue": 1, "Gatekeeper": 1, "Common Blue": 2}
