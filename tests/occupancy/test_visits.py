import numpy as np
import pandas as pd
import pytest

from tests.occupancy.visit_support import visits_of
from voltine.occupancy.sightings import Sightings
from voltine.occupancy.yearly.fit_task import FitSettings, YearData, visit_frame
from voltine.store.packing import pack, unpack


def history(rows, year, species=0, max_visits=None, **settings):
    records = pd.DataFrame(sorted(set(rows)), columns=["year", "cell", "day", "species"]).astype(np.int16)
    visits, seen = visits_of(records, 30, 4, **{"min_years": 1} | settings)
    return Sightings(visits, seen[species]).history(year, max_visits, np.random.default_rng(0))


ROWS = [(1, 0, 10, 1), (1, 0, 35, 0), (1, 0, 35, 1), (1, 0, 33, 2), (1, 1, 60, 1), (1, 1, 62, 1), (2, 0, 70, 0)]


def test_visits_run_from_the_month_of_the_first_detection_to_that_of_the_last():
    found = history(ROWS, 1)
    assert found.cells.tolist() == [0, 1]
    assert found.starts.tolist() == [0, 2, 3]
    assert found.covariates["day"].tolist() == [33, 35, 60]  # May is days 31 to 61
    assert found.detected.tolist() == [False, True, False]
    assert found.covariates["list_length"].tolist() == [1, 2, 1]
    assert found.covariates["season"].tolist() == [0.5, 0.5, 0]


def test_cells_need_records_in_enough_years():
    assert history(ROWS, 1, min_years=2).cells.tolist() == [0]


def test_weekly_visits_pool_their_lists():
    found = history(ROWS, 1, weekly=True)
    assert found.detected.tolist() == [False, True]
    assert found.covariates["list_length"].tolist() == [1, 3]


def test_only_benchmarks_make_non_detections():
    assert history(ROWS, 1, benchmarks=[2]).covariates["day"].tolist() == [33, 35]
    assert history(ROWS, 1, benchmarks=1).covariates["day"].tolist() == [35, 60]


def test_non_detections_are_dropped_first():
    rows = [(1, 0, day, 1) for day in range(1, 30)] + [(1, 0, day, 0) for day in (3, 9, 27)] + [(1, 1, 5, 1)]
    found = history(rows, 1, max_visits=5)
    assert np.diff(found.starts).tolist() == [5, 1]
    assert found.detections.tolist() == [3, 0]


def test_with_a_baseline_a_year_sees_exactly_the_data_up_to_it():
    random = np.random.default_rng(1)
    rows = [tuple(row) for row in random.integers([1, 0, 1, 0], [9, 30, 184, 4], (200, 4)).tolist()]
    for year in range(1, 9):
        with_future = history(rows, year, min_years=3, baseline_until=4)
        without = history([row for row in rows if row[0] <= max(year, 4)], year, min_years=3)
        np.testing.assert_equal(vars(with_future), vars(without))


def crowded_records():
    """Two years of daily visits to a cell, on which the minutes and the recorder follow from the year and day."""
    rows = [(year, 0, day, species) for year in (1, 2) for day in range(1, 30) for species in range(day % 9 > 0, 2)]
    records = pd.DataFrame(rows, columns=["year", "cell", "day", "species"]).astype(np.int16)
    return records.assign(minutes=records["day"] * 10.0 + records["year"], recorder="R" + records["day"].astype(str))


def test_carried_numbers_and_labels_follow_their_visits_through_storage_and_thinning():
    visits, seen = visits_of(crowded_records(), 1, 2, min_years=1, carry=["minutes", "recorder"])
    found = Sightings(unpack(pack(visits)), seen[0]).history(2, 5, np.random.default_rng(0)).covariates
    days = found["day"].tolist()
    assert len(days) == 5
    assert found["minutes"].tolist() == [10 * day + 2 for day in days]
    assert found["recorder"].tolist() == [f"R{day}" for day in days]


def test_a_carried_column_cannot_hide_one_that_every_visit_has():
    with pytest.raises(ValueError, match="its own 'day'"):
        visits_of(crowded_records(), 1, 2, carry=["day"])


def test_the_yearly_model_takes_carried_columns_for_the_visits_own():
    visits, seen = visits_of(crowded_records(), 1, 2, min_years=1, carry=["minutes", "recorder"])
    found = Sightings(visits, seen[0]).history(2, 5, np.random.default_rng(0))
    assert {"minutes", "recorder", "list_length"} <= set(found.covariates)
    detection = "~ log(minutes) + C(recorder)"
    assert FitSettings(candidates=(("~ north", detection),), seed=1).grid_covariates(found) == ["north"]
    frame = visit_frame(YearData(2, found, np.zeros((1, 2)), landscape=None), detection)
    assert frame["recorder"].tolist() == [f"R{day:.0f}" for day in frame["day"]]
    assert frame["minutes"].tolist() == (10 * frame["day"] + 2).tolist()
