"""The reasons to visit a square."""

import numpy as np
import pytest

from voltine.assessment.next_visits import Coverage, SpeciesChance, next_visits

CELLS = 10
"""Each square has this many cells."""


def coverage(years, land_share=1.0):
    """Lay squares in a row, with all of each one's cells last visited in its year."""
    years = np.array(years)
    return Coverage(
        square=np.repeat(np.arange(len(years)), CELLS),
        cell_year=np.repeat(years, CELLS),
        square_year=years,
        position=np.column_stack([np.arange(len(years)), np.zeros(len(years))]),
        first_year=1980,
        last_year=2020,
        land_share=np.broadcast_to(land_share, len(years)),
    )


def test_a_square_earns_more_the_longer_it_has_waited_and_the_further_it_is_from_a_visit():
    found = next_visits(coverage([2010, 2011, 2020, 1990, 0, 0]), {}, [])
    assert found.is_long_unvisited.tolist() == [True, False, False, True, True, True]
    np.testing.assert_allclose(found.points, [1 / 4, 0, 0, 1 / 2, 2 / 3, 3 / 4])
    assert found.best_cell.tolist() == [-1] * 6


def test_a_record_after_the_surveyed_years_makes_no_other_square_long_unvisited():
    assert not next_visits(coverage([2015, 2020, 2031]), {}, []).is_long_unvisited.any()


def test_a_sliver_of_coast_earns_less():
    whole, _, sliver = next_visits(coverage([0, 2020, 0], np.array([1, 1, 0.1])), {}, []).points
    assert sliver == pytest.approx(whole / 5)


def test_a_habitat_is_a_reason_only_if_it_is_passed_over_and_the_square_has_much_of_it():
    moor = np.concatenate([np.zeros(3 * CELLS), np.ones(CELLS), np.r_[np.zeros(9), 1], np.r_[np.zeros(5), np.ones(5)]])
    found = next_visits(coverage([2020, 2020, 2020, 2000, 2000, 2000]), {"farm": 1 - moor, "moor": moor}, [])
    assert found.under_sampled == {"moor": 0}
    assert found.habitat == ["", "", "", "moor", "", "moor"]
    assert moor[found.best_cell[5]] == 1


def test_evenly_visited_habitats_are_no_reason():
    moor = np.tile(np.arange(CELLS) < 4, 4).astype(float)
    found = next_visits(coverage([2020, 2020, 2020, 2000]), {"farm": 1 - moor, "moor": moor}, [])
    assert found.under_sampled == {}
    assert found.habitat == [""] * 4


def test_a_species_is_named_where_it_is_likely_and_has_never_been_found():
    def chance(name, in_best_cell, is_found):
        psi = np.zeros(3 * CELLS)
        psi[7::CELLS] = in_best_cell
        return SpeciesChance(name=name, psi=psi, is_found=np.array(is_found))

    chances = [chance("Comma", [0.6, 0.9, 0.4], [False, True, False]), chance("Peacock", [0.8, 0.1, 0.1], [False] * 3)]
    found = next_visits(coverage([2020] * 3), {}, chances)
    assert found.likely_species == [["Peacock", "Comma"], [], []]
    assert found.best_cell.tolist() == [7, -1, -1]
    assert found.points.tolist() == [0.4, 0, 0]
