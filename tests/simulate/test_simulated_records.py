import numpy as np
import pytest
from scipy.special import expit

from voltine.errors import InputError
from voltine.scheme.season import week_of
from voltine.simulate.detection import TrueDetection
from voltine.simulate.effort import RecorderReach
from voltine.simulate.gridrefs import gridrefs
from voltine.simulate.island import MAX_CELLS, make_island
from voltine.simulate.occupancy import TrueOccupancy
from voltine.simulate.species import make_species
from voltine.simulate.timeline import Timeline

TIMELINE = Timeline(1976, 47, span=47)


@pytest.fixture(scope="module")
def island():
    return make_island(12_000, seed=1)


def test_grid_references_of_known_places():
    x, y = np.array([530_550, 216_650, 447_750, 9_050]), np.array([180_550, 771_250, 1_141_350, 1_050])
    assert gridrefs(x, y, digits=3).tolist() == ["TQ305805", "NN166712", "HU477413", "SV090010"]


def test_the_largest_island_fits_the_british_grid():
    island = make_island(MAX_CELLS, seed=1)
    x, y = island.grid.centres()
    assert 0 < x.min() < x.max() < 700_000
    assert 0 < y.min() < y.max() < 1_300_000
    assert len(x) == pytest.approx(MAX_CELLS, rel=0.05)
    assert len(np.unique(island.region)) == 11
    with pytest.raises(InputError, match="at most"):
        make_island(MAX_CELLS + 1, seed=1)


def test_effort_grows_is_uneven_and_favours_towns(island):
    effort = RecorderReach.on(island, 570_000, TIMELINE, seed=1)
    first, last = effort.visits(1976), effort.visits(2022)
    cells, visits = np.unique(last.cell, return_counts=True)
    assert len(last.cell) / len(first.cell) == pytest.approx(8, rel=0.15)
    assert 3 < visits.mean() < 4
    assert 0 < (visits > 50).mean() < 0.01
    assert island.town_distance[cells].mean() < 0.9 * island.town_distance.mean()
    assert len(set(zip(last.cell, last.day, strict=True))) == len(last.cell)
    assert last.list_length.mean() == pytest.approx(4, rel=0.05)


@pytest.mark.parametrize("n_species", [1, 6, 59])
def test_lists_keep_their_length_and_each_species_its_probability(island, n_species):
    occupancy = TrueOccupancy.on(island, [make_species(number + 1, 1) for number in range(n_species)], TIMELINE)
    detection, rng = TrueDetection.highest_for(occupancy), np.random.default_rng(1)
    visits = RecorderReach.on(island, 5_000_000, TIMELINE, seed=1).visits(2022)
    psi = occupancy.psi(2022, visits.cell)
    occupied = rng.random(psi.shape) < psi
    visit, taxon = detection.lists(visits, occupied, rng)

    excess = np.bincount(visit) - visits.list_length
    assert excess.min() == 0
    assert (excess > 0).mean() < 0.005
    modelled = taxon < n_species
    assert occupied[visit[modelled], taxon[modelled]].all()
    linear = detection.slope * np.log(visits.list_length)[:, None] + detection.seasonal[week_of(visits.day) - 1]
    p = expit(detection.intercept + linear) * occupied
    errors = (np.bincount(taxon[modelled]) - p.sum(axis=0)) / np.sqrt((p * (1 - p)).sum(axis=0))
    assert np.abs(errors).max() < 4


def test_species_rise_fall_and_spread_north(island):
    occupancy = TrueOccupancy.on(island, [make_species(number, 1) for number in (1, 2, 3)], TIMELINE)
    north = island.grid.centres()[1]
    before, after = occupancy.psi(1976), occupancy.psi(2022)
    assert np.sign((after - before).mean(axis=0)).tolist() == [1, -1, 1]
    assert np.average(north, weights=after[:, 0]) - np.average(north, weights=before[:, 0]) > 0.5 * north.std()
    truth = occupancy.truth({"north": north > 650_000}).set_index(["species", "year"])["index"]
    assert truth["Simulated 02", 2022] == pytest.approx(after[north > 650_000, 1].mean(), rel=1e-4)
