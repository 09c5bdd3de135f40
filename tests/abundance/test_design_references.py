"""Counts without a full season, against TRIM's output, real schemes and the shared cases."""

import json

import numpy as np
import pytest

from tests.abundance.config_support import case_results, national_trend, result_of, results_of
from validation import norway, sparse_walks
from voltine.errors import InputError

pytestmark = pytest.mark.reference
WEIGHTED = ["site", "year", "count", "weight", "habitat", "cover"]


@pytest.fixture(scope="module")
def trim(shared):
    return json.loads((shared / "expected" / "trim.json").read_text())


@pytest.mark.parametrize(
    ("run", "file", "header", "keys"),
    [
        ("1b", "skylark.dat", None, {}),
        ("4a", "skylark_weighted.dat", WEIGHTED, {"trend": "linear", "site_weights": "weight"}),
        ("4c", "skylark_weighted.dat", WEIGHTED, {"changepoints": [1984, 1985], "site_weights": "weight"}),
    ],
)
def test_the_skylark_has_trims_indices(shared, trim, run, file, header, keys):
    counts = {"path": str(shared / "data" / "trim" / file), "header": header, "missing": 999, "first_year": 1984}
    index = result_of({"counts": counts, "abundance": keys}).index
    np.testing.assert_allclose(index["relative_index"] / 100, trim["skylark"][run]["index_imputed"], atol=0.001)
    line = index["model_index" if keys else "index"]
    np.testing.assert_allclose(line / line[0], trim["skylark"][run]["index_model"], atol=0.001)


def test_the_oystercatcher_has_rtrims_indices_by_default(shared, trim):
    result = result_of({"counts": {"path": str(shared / "data" / "trim" / "oystercatcher.csv.gz")}})
    expected = [row["imputed"] for row in trim["oystercatcher"]["index"]]
    np.testing.assert_allclose(result.index["relative_index"] / 100, expected, atol=0.01)
    factor = (1 + national_trend(result)["percent_change"] / 100) ** (1 / 19)
    assert factor == pytest.approx(trim["oystercatcher"]["yearly_factor"], abs=0.0005)


@pytest.mark.slow
def test_norwegian_species_follow_a_plain_model_and_have_useful_limits(shared):
    species = [norway.BRIMSTONE, "Anthocharis cardamines", "Lasiommata maera", "Pararge aegeria", "Melitaea athalia"]
    settings = {
        "counts": norway.count_files(shared),
        "abundance": {"species": species},
        "bootstrap": {"replicates": 500},
    }
    results = results_of(settings)
    assert set(results) == set(species)
    for name, result in results.items():
        index = result.index.set_index("year")
        assert index["index"].corr(norway.plain_index(shared, name)) > 0.8
        assert (index["index_upper"] / index["index"])[index["index"] > 0].max() < 10


@pytest.mark.slow
def test_three_walks_of_the_ukbms_are_no_worse_than_with_a_curve_for_each_year(shared):
    means = sparse_walks.study(shared, range(1, 2)).groupby("method")[["rmse", "cover"]].mean()
    assert means["rmse"]["auto"] <= means["rmse"]["gai"]
    assert 0.9 <= means["cover"]["auto"] <= 0.98


@pytest.mark.parametrize("config", ["config.yaml", "config_narrow_season.yaml"])
def test_a_year_does_not_rest_on_unwalked_weeks(shared, config):
    index = case_results(shared, "unwalked_weeks_extrapolated", config)["Sulphur"].index.set_index("year")["index"]
    assert index[2021] == pytest.approx(30, abs=5)


@pytest.mark.parametrize(
    ("case", "config"),
    [
        ("monthly_counts", "config.yaml"),
        ("monthly_counts", "config_as_advised.yaml"),
        ("method_change", "config.yaml"),
        ("single_species_walks", "config.yaml"),
    ],
)
def test_steady_species_have_no_trend(shared, case, config):
    assert {national_trend(one)["verdict"] for one in case_results(shared, case, config).values()} == {
        "no clear change"
    }


def test_an_undeclared_999_stops_the_run_and_a_declared_one_makes_no_trend(shared):
    with pytest.raises(InputError, match="missing: 999"):
        case_results(shared, "missing_code_999")
    (result,) = case_results(shared, "missing_code_999", counts={"path": "counts.csv", "missing": 999}).values()
    assert national_trend(result)["verdict"] == "no clear change"


def test_a_rotating_panel_has_every_year_and_its_decline(shared):
    (result,) = case_results(shared, "rotating_panel").values()
    assert result.index["index"].notna().sum() == 15
    assert national_trend(result)["percent_change"] == pytest.approx(-64, abs=7)


def test_one_site_has_about_poisson_limits(shared):
    (result,) = case_results(shared, "one_site_zero_width").values()
    first = result.index.iloc[0]
    assert first[["index_lower", "index_upper"]].tolist() == pytest.approx([176, 233], abs=10)
