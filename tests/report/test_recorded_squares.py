"""The squares and periods of the dot maps."""

from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

from voltine.config.tables import Species
from voltine.covariates.grid import Grid
from voltine.frescalo.squares import Lattice
from voltine.report.frames.dots import dot_layer
from voltine.report.recorded_squares import DotPeriods, PublicRecords, RecordedSquares, lattice_for
from voltine.store.work.records import Located

NAMES = ["Comma", "Large Blue", "Peacock"]
TEN_KM = Lattice("EPSG:27700", 10_000)


def public(rows, starts=(1990, 2010)):
    points = pd.DataFrame(rows, columns=["species", "year", "x", "side"]).assign(y=305_000.0, is_inside=True)
    located = Located(points=points.assign(first_year=points["year"]), names=NAMES, written_crs=None, has_map=True)
    records = SimpleNamespace(located=lambda: located, last_year_of=np.max)
    return PublicRecords.of(records, Species(sensitive=["Large Blue"]), starts)


def test_a_dot_has_the_latest_period_and_a_hidden_species_marks_no_square():
    rows = [(0, 1970, 305e3, 10_000), (0, 2015, 306e3, 100), (0, 0, 315e3, 0), (2, 1995, 325e3, 0), (1, 2020, 335e3, 0)]
    squares = RecordedSquares(public([*rows, (0, 2015, 350e3, 100_000)]), TEN_KM)
    assert squares.places.labels == ["SJ00", "SJ10", "SJ20"]
    assert squares.of_species("Large Blue") is None
    layer = dot_layer(squares, squares.of_species("Comma"), "")
    frames = {frame.year: frame.marks for frame in layer.timeline.frames}
    assert frames == {
        "1970, or undated": "11 ",
        "1995": "  0",
        "2015": "3  ",
        "All years": "310",
    }
    assert layer.key[3].label == "2015"
    assert layer.timeline.frames[-1].note == "3 records in 2 squares. Another 1 had too rough a place to be shown."


def test_there_is_nothing_to_show_of_hidden_species_alone():
    assert public([(1, 2020, 335e3, 0)]) is None


def test_an_old_atlas_asks_for_its_own_squares_and_a_few_rough_records_do_not():
    recent = [(0, 2015, 305e3, 1000)] * 500
    assert public([(0, 1970, 305e3, 10_000)] * 100 + recent).usual_sides().tolist() == [10_000, 1000]
    assert public([(0, 1970, 305e3, 10_000)] * 5 + recent).usual_sides().tolist() == [1000]


@pytest.mark.parametrize(
    ("kilometres", "all_coarse", "side"),
    [(60, False, 1), (200, False, 2), (1220, False, 10), (4000, False, 50), (60, True, 10)],
)
def test_the_squares_suit_the_size_of_the_country(kilometres, all_coarse, side):
    grid = Grid.box("EPSG:3035", 1000, (0, 0, 50_000, 1000 * kilometres))
    assert lattice_for(grid, all_coarse=all_coarse).metres == 1000 * side


def test_chosen_periods_outside_the_records_are_passed_over():
    year = np.arange(2000, 2021)
    assert DotPeriods.of(year, year, [2010, 1970, 2030], last_year=2020).labels == ["2000 to 2009", "2010 to 2020"]


def test_a_period_is_named_after_its_ranges_of_years_unless_they_are_few():
    year = np.repeat([1969, 2015, 2020], [10, 50, 50])
    first_year = np.repeat([0, 1900, 2015, 2020], [10, 1, 49, 50])
    assert DotPeriods.of(first_year, year, [], last_year=2020).labels == ["up to 1969", "2015 to 2020"]
