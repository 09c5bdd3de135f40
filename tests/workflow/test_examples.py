"""The shared example configs, run as they are, against the published results."""

import json

import numpy as np
import pandas as pd
import pytest
import rasterio
import rioxarray  # noqa: F401 (registers .rio)
import xarray as xr

from tests.support import WEATHER_TOLERANCES, run_example
from validation.running import run
from validation.space_time import SPARTA, ladybird_growth

pytestmark = pytest.mark.reference


def table(results, name):
    return pd.read_csv(results / "tables" / f"{name}.csv")


def test_ladybird_trends_lie_in_the_published_intervals(shared, tmp_path):
    found = ladybird_growth(shared, tmp_path)
    assert len(found) == 25
    # The published model has no cell effect on detection, so it takes the two-spot's fall in numbers for lost range.
    assert found.index[~found["inside"]].tolist() == ["Adalia bipunctata"]
    # The default's intervals are a little wider than the published model's.
    assert found["width_ratio"].median() == pytest.approx(1.03, abs=0.03)
    gaps = (found["p90_ours"] - found["p90"]).abs().round(6)  # both have one decimal, and a gap may be exactly 0.2
    assert (gaps <= np.maximum(0.02 * found["p90"], 0.2)).all()
    np.testing.assert_allclose(found["prop_abs_ours"], found["prop_abs"], rtol=0, atol=0.0005)

    for keys in ({"effort": "list_length"}, SPARTA):
        by_list_length = ladybird_growth(shared, tmp_path, **keys)
        assert by_list_length.index[~by_list_length["inside"]].tolist() == []
        assert by_list_length["width_ratio"].median() == pytest.approx(1, abs=0.03)


def test_ukbms_matches_the_published_index(shared, tmp_path):
    results = run_example(shared, tmp_path, "ukbms")
    published = pd.read_csv(shared / "expected" / "ukbms_published_index.csv")
    index = table(results, "abundance_index").query("region == 'national'")
    both = index.merge(published, left_on=["species", "year"], right_on=["SPECIES", "YEAR"])
    assert len(both) == 94
    np.testing.assert_allclose(both["log10_index"], both["TRMOBS"], rtol=0, atol=0.015)
    ratios = ((both["upper"] - both["lower"]) / (both["UPP_TRMOBS"] - both["LOW_TRMOBS"])).groupby(both["species"])
    assert ratios.median().round(2).to_dict() == {"Chalk Hill Blue": 1.00, "Gatekeeper": 0.99}
    assert both["n_replicates"].min() > 990
    assert table(results, "cleaning").query("source == 'counts'")["rows"].sum() == 658_366
    cube = xr.open_zarr(results / "abundance.zarr")
    np.testing.assert_allclose(cube["flight_curve"].sum("week"), 1, rtol=1e-5)
    assert cube["expected_count"].rio.crs.to_epsg() == 27700


def test_ladybirds_match_fields_and_unmarked(shared, tmp_path):
    results = run_example(shared, tmp_path, "ladybirds")
    expected = json.loads((shared / "expected" / "ladybirds.json").read_text())
    cleaning = table(results, "cleaning").set_index("reason")["rows"]
    assert cleaning["kept"] == expected["records_kept"]
    assert cleaning.sum() == 128_184
    covariates = xr.open_zarr(results / "covariates.zarr")
    assert len(expected["weather"]) == 4
    for surface in expected["weather"]:
        values = [
            covariates[surface["covariate"]].sel(year=surface["year"], x=x, y=y) for x, y in expected["weather_points"]
        ]
        np.testing.assert_allclose(values, surface["values"], rtol=0, atol=WEATHER_TOLERANCES[surface["covariate"]])
    fits = table(results, "occupancy_fits").set_index(["species", "year"])
    index = table(results, "occupancy_index").set_index(["species", "year", "region"]).sort_index()
    assert len(expected["fits"]) == 6
    for row in expected["fits"]:
        fit, regions = fits.loc[row["species"], row["year"]], index.loc[row["species"], row["year"]]
        assert fit["status"] == "ok"
        for size in ("n_sites", "n_visits", "n_detections"):
            assert fit[size] == row[size]
        assert fit["loglik"] == pytest.approx(row["loglik"], abs=0.0001)
        assert regions["index"]["national"] == pytest.approx(row["national"], abs=0.0001)
        assert regions["se"]["national"] == pytest.approx(row["national_se"], rel=0.01)
        assert regions["index"][["Wales", "South East"]].tolist() == pytest.approx(
            [row["wales"], row["south_east"]], abs=0.02
        )
    # A poor start stalls 4.6 short here, as `urban` runs to infinity. These are unmarked 1.5.0's values.
    assert fits.loc["Adalia bipunctata", 2006]["loglik"] == pytest.approx(-986.7767, abs=0.0001)
    assert index.loc["Adalia bipunctata", 2006, "national"]["index"] == pytest.approx(0.73346, abs=0.0001)
    assert fits.loc["Propylea quattuordecimpunctata", 2010]["status"] == "penalised"
    psi = xr.open_zarr(results / "occupancy.zarr")["psi"]
    with rasterio.open(f'ZARR:"{results / "occupancy.zarr"}":/psi:0:3') as raster:
        assert raster.crs.to_epsg() == 27700
        assert psi.rio.crs.to_epsg() == 27700
        assert next(raster.sample([(530_500, 180_500)]))[0] == psi[0, 3].sel(x=530_500, y=180_500)


def test_common_blue_reaches_its_maximum(shared, tmp_path):
    results = run_example(shared, tmp_path, "common_blue")
    expected = json.loads((shared / "expected" / "gai.json").read_text())[6]
    fit, index = table(results, "abundance_fits").iloc[0], table(results, "abundance_index").iloc[0]
    assert fit["species"] == "Common Blue"
    assert fit["year"] == 1
    assert fit["model"] == "P/SO2"
    assert fit["status"] == "ok"
    assert fit["loglik"] == pytest.approx(expected["loglik"], abs=0.01)
    assert index["gai"] == pytest.approx(expected["gai"], rel=0.005)
    phenology = table(results, "phenology")
    assert phenology["estimate"].between(phenology["lower"], phenology["upper"]).all()
    assert set(phenology.query("quantity == 'peak_week'")["date"].str.fullmatch(r"08-\d\d")) == {True}


@pytest.mark.parametrize(
    ("model", "tolerance"),
    [({"curve": "spline"}, 0.026), ({"method": "two_stage_gam"}, 0.022)],
    ids=["spline", "two_stage_gam"],
)
def test_the_rbms_layout_matches_rbms(shared, tmp_path, model, tolerance):
    data = shared / "data" / "rbms_layout"
    counts = {"path": str(data / "m_count.csv"), "visits": str(data / "m_visit.csv")}
    run(tmp_path, {"counts": counts, "abundance": model, "bootstrap": {"replicates": 50}, "species_per_job": 2})
    both = table(tmp_path / "results", "abundance_index").merge(
        pd.read_csv(shared / "expected" / "rbms_index.csv"), on=["species", "year"]
    )
    assert both["status"].tolist() == ["ok"] * 10
    np.testing.assert_allclose(both["log10_index_x"], both["log10_index_y"], rtol=0, atol=tolerance)
    assert table(tmp_path / "results", "cleaning").query("source == 'counts'")["rows"].sum() == 5307


def test_the_dynamic_model_reaches_the_listed_maximum(shared, tmp_path):
    results = run_example(shared, tmp_path, "dynamic")
    fit, expected = (
        table(results, "dynamic_fits").iloc[0],
        pd.read_csv(shared / "expected" / "dynamic_chalk_hill_blue.csv"),
    )
    assert fit["species"] == "Chalk Hill Blue"
    assert fit["status"] == "ok"
    assert fit["n_parameters"] == 140
    assert fit["loglik"] == pytest.approx(-411764.80, abs=0.01)
    found = table(results, "dynamic_estimates").pivot(index="year", columns="quantity", values="estimate")
    found = found.join(table(results, "dynamic_index").set_index("year")["growth"]).reset_index()
    np.testing.assert_allclose(found[expected.columns], expected, rtol=0.005)


def test_mallards_match_unmarked(shared, tmp_path):
    results = run_example(shared, tmp_path, "mallard")
    expected = json.loads((shared / "expected" / "textbook.json").read_text())["mallard_cov_NB"]
    fit = table(results, "nmixture_fits").iloc[0]
    assert fit["species"] == "Mallard"
    assert fit["status"] == "ok"
    assert fit["loglik"] == pytest.approx(expected["loglik"], abs=0.001)
    assert fit["aic"] == pytest.approx(expected["aic"], abs=0.001)
