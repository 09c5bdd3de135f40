"""Each check of the records flags the bias that it is for, and leaves sound recording alone."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from voltine.assessment.index_series import IndexSeries
from voltine.assessment.trend_checks.influence import SOURCE
from voltine.assessment.trend_checks.published import Published
from voltine.assessment.trend_checks.registry import conclude, look_at
from voltine.assessment.trend_checks.subjects import RecordSubject
from voltine.assessment.trends import whole_line

YEARS = np.arange(2001, 2017)
N_LISTS = 24_000

_random = np.random.default_rng(0)
CELL, YEAR, WHO, DAY = _random.integers((400, 16, 40, 180), size=(N_LISTS, 4)).T
TIME = YEAR / 15
CHANCE = _random.random(N_LISTS)


def published(ratio):
    """Return a trend with this end-to-end ratio, and limits of about 6%."""
    random = np.random.default_rng(1)
    index = 0.4 * ratio ** np.linspace(0, 1, 16)
    table = pd.DataFrame({"year": YEARS, "index": index, "model": "space_time"})
    draws = index * np.exp(random.normal(0, 0.025, (200, 16)))
    return Published(whole_line(IndexSeries.checked(table, draws)))


def lists(ratio=1.0, *, found_times=1.0, cell=CELL, **changes):
    """Return the lists of a species that holds half of the cells, and whose published trend has this ratio."""
    subject = RecordSubject(
        published=published(ratio),
        site=cell,
        year=YEARS[YEAR],
        found=(cell < 200) & (0.2 * found_times > CHANCE),
        recorder=WHO,
        day=DAY,
        other_species=1 + DAY % 6,
        is_lone=np.zeros(N_LISTS, bool),
        leaves_out_lone_lists=True,
        source=pd.Categorical(np.where(DAY % 3, "club", "app")),
        detection_years=YEARS,
        detection_effects=0.05 * np.cos(2.0 * YEARS),
    )
    return replace(subject, **changes)


def findings(subject):
    return conclude({"Blue": look_at(subject)})["Blue"]


def caveats(subject):
    return [name for name, one in findings(subject).items() if one.flagged]


@pytest.mark.parametrize("ratio", [1, 0.6, 1.5])
def test_a_trend_that_the_lists_bear_out_has_no_caveat(ratio):
    assert caveats(lists(ratio, found_times=ratio**TIME)) == []


def test_a_trend_that_the_lists_lack_is_flagged():
    found = findings(lists(0.6))["second_estimate"]
    assert found.flagged
    assert found.value == pytest.approx(0, abs=12)


def test_lists_that_fall_further_than_a_clear_decline_are_no_caveat():
    assert caveats(lists(0.6, found_times=0.2**TIME)) == []


def test_a_rise_that_one_recorder_made_is_flagged():
    is_keen = WHO < 10
    subject = lists(1.5, found_times=np.where(is_keen, 4**TIME, 1), recorder=np.where(is_keen, 0, WHO))
    assert caveats(subject) == ["one_recorder"]


def test_a_fall_that_a_newcomer_made_by_never_reporting_it_is_flagged():
    is_newcomer = WHO / 40 < 0.45 * TIME
    subject = lists(0.6, found_times=1.0 * ~is_newcomer, recorder=np.where(is_newcomer, 40, WHO))
    assert caveats(subject) == ["one_recorder"]


def test_a_rise_that_one_source_made_is_flagged_by_its_name():
    found = findings(lists(1.5, found_times=np.where(DAY % 3, 1, 3.5**TIME)))["one_source"]
    assert found.flagged
    assert "source '" in found.reason


def test_a_small_late_source_is_not_flagged_for_being_rough():
    n_flagged = 0
    for seed in range(15):
        random = np.random.default_rng(seed)
        is_app = (YEAR > 8) & (random.random(N_LISTS) < 0.2)
        found = (CELL < 200) & (random.random(N_LISTS) < 0.2 * 0.7**TIME)
        subject = lists(0.7, found=found, source=pd.Categorical(np.where(is_app, "app", "club")))
        n_flagged += SOURCE.look(subject).flagged
    assert n_flagged <= 1


def test_a_few_stray_records_of_another_source_are_no_caveat():
    source = pd.Categorical(np.where(np.arange(N_LISTS) < 5, "museum", "club"))
    assert findings(lists(source=source))["one_source"].reason.startswith("Not tried")


def test_a_source_that_finds_more_and_grows_is_allowed_for():
    is_app = DAY / 180 < TIME
    source = pd.Categorical(np.where(is_app, "app", "club"))
    assert caveats(lists(found_times=np.where(is_app, 3, 1), source=source)) == []


@pytest.mark.parametrize(("left_out", "ratio"), [(True, 1), (False, 2)])
def test_targeted_searches_are_flagged_whether_or_not_the_model_counted_them(left_out, ratio):
    is_search = (CELL < 200) & (YEAR > 9) & (WHO < 8)
    subject = lists(ratio, found_times=np.where(is_search, 5, 1), is_lone=is_search, leaves_out_lone_lists=left_out)
    assert "lone_lists" in caveats(replace(subject, other_species=np.where(is_search, 1, subject.other_species)))


def test_presences_alone_are_flagged():
    every_list = np.ones(N_LISTS, bool)
    assert "lone_lists" in caveats(lists(found=every_list, is_lone=every_list, leaves_out_lone_lists=False))


def test_a_drift_in_detection_is_flagged():
    found = findings(lists(detection_effects=np.linspace(0.4, -0.4, 16)))["detection_drift"]
    assert found.flagged
    assert found.value == pytest.approx(-0.8)


@pytest.mark.parametrize(("ratio", "is_flagged"), [(1.15, True), (1, False), (0.6, False)])
def test_a_move_to_the_species_cells_is_flagged_only_if_it_could_make_the_verdict(ratio, is_flagged):
    moved = np.where(WHO / 40 < 0.7 * TIME, CELL % 200, CELL)
    assert findings(lists(ratio, cell=moved))["recording_moved"].flagged == is_flagged


def test_shorter_lists_are_flagged_when_most_species_fall_with_them():
    shortening = np.rint(1 + (DAY % 6) * 0.4**TIME).astype(int)
    steady = look_at(lists(other_species=shortening))
    falling = look_at(lists(0.5, found_times=0.5**TIME, other_species=shortening))
    assert conclude({"Blue": steady} | dict.fromkeys("abcde", falling))["Blue"]["list_lengths"].flagged
    assert not conclude({"Blue": steady} | dict.fromkeys("abcde", steady))["Blue"]["list_lengths"].flagged


def test_a_rise_that_only_the_allowance_for_shorter_lists_makes_is_flagged():
    lengths = np.rint((1 + DAY % 6) * 3 * 0.4**TIME).astype(int)
    assert "list_lengths" in caveats(lists(2, found_times=(1 + DAY % 6) / 3, other_species=lengths))


def test_an_invader_is_checked_without_percentages():
    found = findings(lists(1000, detection_effects=np.linspace(-1, 1, 16)))
    assert [name for name, one in found.items() if one.flagged] == ["detection_drift"]
    assert "no percentage" in found["second_estimate"].reason


def test_a_steep_fall_in_yearly_occupancy_that_the_lists_lack_is_flagged():
    index = pd.DataFrame({"year": YEARS, "index": np.r_[np.linspace(0.6, 0.05, 10), [0.04] * 6]})
    steep = Published(whole_line(IndexSeries.checked(index, None)))
    assert -98 < steep.percent < -90
    assert findings(lists(published=steep))["second_estimate"].flagged
