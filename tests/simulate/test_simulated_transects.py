import numpy as np
import pytest
from scipy.signal import find_peaks

from voltine.simulate.species import make_species
from voltine.simulate.timeline import Timeline
from voltine.simulate.transects import SimulatedTransects


def test_a_long_scheme_grows_from_tens_of_transects_and_misses_three_weeks_in_ten():
    transects = SimulatedTransects.plan(4000, Timeline(1976, 47, span=47), seed=1)
    first, last = (len(np.unique(transects.walks(year).site)) for year in (1976, 2022))
    assert 20 < first < 100
    assert 1500 < last < 2000
    assert len(transects.walks(2022).site) / (26 * last) == pytest.approx(0.7, abs=0.01)


def test_a_short_scheme_walks_most_transects_every_year():
    transects = SimulatedTransects.plan(150, Timeline(2013, 12, span=12), seed=1)
    assert min(len(np.unique(transects.walks(year).site)) for year in transects.timeline.years) > 75


@pytest.mark.parametrize("number", [1, 3])
def test_counts_follow_the_flight_curve_and_the_true_index(number):
    species, transects = make_species(number, 1), SimulatedTransects.plan(3000, Timeline(2020, 3, span=3), seed=1)
    counts = transects.tidy_counts(species)
    weekly = counts.groupby(["year", "week"])["count"].mean()
    curve = transects.flight_curve(species, 2021)
    assert len(find_peaks(curve)[0]) == species.broods
    np.testing.assert_allclose(weekly[2021] / weekly[2021].sum(), curve, atol=0.01)
    observed = np.log10(weekly.groupby("year").sum())
    np.testing.assert_allclose(observed - observed.mean() + 2, transects.truth(species)["log10_index"], atol=0.02)


@pytest.mark.parametrize(("number", "low", "high"), [(4, 0.9, 1.1), (5, 2, 20)])
def test_only_every_sixth_species_from_the_fifth_is_overdispersed(number, low, high):
    species, transects = make_species(number, 1), SimulatedTransects.plan(1000, Timeline(2020, 1, span=1), seed=1)
    walks = transects.walks(2020)
    counts, share = transects.counts(species, walks), transects.flight_curve(species, 2020)[walks.week - 1]
    expected = (np.bincount(walks.site, counts) / np.bincount(walks.site, share))[walks.site] * share
    busy = expected > 1
    pearson = np.sum((counts - expected)[busy] ** 2 / expected[busy])
    assert low < pearson / (busy.sum() - len(np.unique(walks.site[busy]))) < high
