"""Finished indices: their replicates, and the national index that combines their regions."""

import numpy as np
import pandas as pd
import pytest
import yaml

import voltine
from tests.support import voltine_command
from voltine.assessment.finished.species import Drawing, finished_indices

NAN = np.nan


def rows_of(cv=NAN, **regions):
    parts = [
        pd.DataFrame({"region": name, "year": 2000 + np.arange(len(index)), "index": np.array(index, float)})
        for name, index in regions.items()
    ]
    rows = pd.concat(parts).dropna()
    return rows.assign(se=cv * rows["index"], n_sites=NAN)


def finished(rows, weights=None, species="A", seed=1, n_replicates=400):
    drawing = Drawing(n_replicates=n_replicates, seed=seed)
    return finished_indices(species, rows, weights=weights, last_year=2020, drawing=drawing)


def national_from_its_start(rows, weights):
    index = finished(rows, weights).index.query("region == 'national'")["index"].to_numpy()
    return index / index[0]


def test_replicates_have_the_given_error_and_depend_only_on_the_seed_and_names():
    rows = rows_of(0.2, national=[100, 50, 80])
    drawn = finished(rows).replicates
    assert drawn.std(axis=0) * np.log(10) == pytest.approx(0.2, rel=0.1)
    np.testing.assert_array_equal(finished(rows[1:], n_replicates=50).replicates, drawn[:50, 1:])
    for other in (finished(rows, species="B"), finished(rows, seed=2)):
        assert abs(np.corrcoef(other.replicates[:, 0], drawn[:, 0])[0, 1]) < 0.15


def test_regions_add_up_as_parts_of_one_population_whatever_their_units():
    found = national_from_its_start(
        rows_of(X=[1.5, 1, 0.5], Y=[500, 1000, 1500], Z=[1, 9, 1]), {"X": 3, "Y": 1, "Z": 0}
    )
    assert found == pytest.approx([1, 4 / 5, 3 / 5], rel=1e-4)


def test_a_region_that_joins_or_leaves_causes_no_jump():
    found = national_from_its_start(rows_of(X=[8, 4, 2, NAN], Y=[NAN, NAN, 100, 50]), {"X": 1, "Y": 5})
    assert found == pytest.approx([1, 0.5, 0.25, 0.125], rel=1e-4)


def test_a_regional_extinction_costs_only_that_regions_share():
    found = national_from_its_start(rows_of(X=[2, 0], Y=[1, 1], Z=[0, 0]), {"X": 1, "Y": 1, "Z": 1})
    assert found == pytest.approx([1, 1 / 3], rel=1e-4)


def test_regions_that_share_no_year_are_not_joined_up():
    rows = rows_of(X=[1, 2, 3, NAN, NAN], Y=[NAN, NAN, NAN, 9, 8])
    assert finished(rows, {"X": 1, "Y": 1}).index.query("region == 'national'")["year"].tolist() == [2000, 2001, 2002]


def test_a_combined_index_has_errors_only_if_all_its_regions_have():
    rows = pd.concat([rows_of(0.1, X=[1, 2, 3]), rows_of(Y=[3, 2, 1])])
    result = finished(rows, {"X": 1, "Y": 1})
    assert result.series["has_errors"].tolist() == [False, True, False]
    assert np.isnan(result.replicates[:, :3]).all()


def test_the_limits_of_a_combined_trend_cover_the_truth():
    truth = 0.97 ** np.arange(12)
    covered = []
    for seed in range(100):
        random = np.random.default_rng(seed)
        seen = truth * random.lognormal(0, 0.15, (3, 12))
        seen[1, :4] = NAN
        seen[2, :7] = NAN
        rows = rows_of(0.15, X=seen[0], Y=100 * seen[1], Z=seen[2])
        result = finished(rows, {"X": 1, "Y": 2, "Z": 4}, seed=seed, n_replicates=200)
        trend = voltine.fit_trends(result.index[:12], result.replicates[:, :12]).iloc[0]
        covered.append(trend["rate_lower"] < 0.97 < trend["rate_upper"])
    assert 0.89 <= np.mean(covered) <= 0.99


@pytest.mark.parametrize(
    ("settings", "status", "message"),
    [
        ({}, 0, "2 species. Years: 2000–2002. Regions: X, Y."),
        ({"region_weights": {"X": 1}}, 1, "A in Y has no weight"),
        ({"region_weights": {"X": 1, "Z": 1}}, 1, "'Z', which is not a region"),
        ({"region_weights": {"X": 1}, "national": "Y"}, 1, "the table has its own"),
        ({"species": ["C"]}, 1, "'C', which is not in the indices"),
        ({"years": {"first": 2010}}, 1, "run from 2000 to 2002"),
    ],
)
def test_check_describes_the_table_or_refuses_the_config(tmp_path, settings, status, message):
    rows = rows_of(X=[100, 90, 80], Y=[100, 110, 120])[["region", "year", "index"]]
    pd.concat([rows.assign(species="A"), rows.assign(species="B")]).to_csv(tmp_path / "indices.csv", index=False)
    (tmp_path / "config.yaml").write_text(yaml.safe_dump({"indices": {"path": "indices.csv", **settings}}))
    done = voltine_command(tmp_path, "check", "config.yaml")
    assert done.returncode == status
    assert message in done.stdout + done.stderr
