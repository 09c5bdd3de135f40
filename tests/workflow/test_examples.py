"""The shared example configs, run as they are, against the published results."""

import json

import numpy as np
import pandas as pd
import pytest
import rasterio
import rioxarray  # noqa: F401 (registers .rio)
import xarray as xr

from tests.support import run_example
from validation.running import run

pytestmark = pytest.mark.reference


def table(results, name):
    return pd.read_csv(results / "tables" / f"{name}.csv")


def test_ukbms_matches_the_published_index(shared, tmp_path):
    results = run_example(shared, tmp_path, "ukbms")
    published = pd.read_csv(shared / "expected" / "ukbms_published_index.csv")
    index = table(results, "abundance_index").query("region == 'national'")
    both = index.merge(published, left_on=["species", "year"], right_on=["SPECIES", "YEAR"])
    assert len(both) == 94
    np.testing.assert_allclose(both["log10_index"], both["TRMOBS"], atol=0.02)
    ratios = ((both["upper"] - both["lower"]) / (both["UPP_TRMOBS"] - both["LOW_TRMOBS"])).groupby(both["species"])
    assert ratios.median().between(0.85, 1.15).all()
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
    for surface in expected["weather"]:
        values = [
            covariates[surface["covariate"]].sel(year=surface["year"], x=x, y=y) for x, y in expected["weather_points"]
        ]
        np.testing.assert_allclose(values, surface["values"], atol=0.2 if surface["covariate"] == "rain" else 0.02)
    fits = table(results, "occupancy_fits").set_index(["species", "year"])
    index = table(results, "occupancy_index").set_index(["species", "year", "region"]).sort_index()
    for row in expected["fits"]:
        fit, regions = fits.loc[row["species"], row["year"]], index.loc[row["species"], row["year"]]
        sizes = ["n_sites", "n_visits", "n_detections"]
        assert fit["status"] == "ok"
        for size in sizes:
            assert fit[size] == row[size]
        assert fit["loglik"] == pytest.approx(row["loglik"], abs=0.01)
        assert regions["index"]["national"] == pytest.approx(row["national"], abs=0.002)
        assert regions["se"]["national"] == pytest.approx(row["national_se"], rel=0.01)
        assert regions["index"][["Wales", "South East"]].tolist() == pytest.approx(
            [row["wales"], row["south_east"]], abs=0.02
        )
    # A poor start stalls 4.6 short here, as `urban` runs to infinity. These are unmarked 1.5.0's values.
    assert fits.loc["Adalia bipunctata", 2006]["loglik"] == pytest.approx(-986.7767, abs=0.01)
    assert index.loc["Adalia bipunctata", 2006, "national"]["index"] == pytest.approx(0.73346, abs=0.002)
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
    assert phenology.query("quantity == 'peak_week'")["date"].str.fullmatch(r"08-\d\d").all()


@pytest.mark.parametrize("model", [{"curve": "spline"}, {"method": "two_stage_gam"}], ids=str)
def test_the_rbms_layout_matches_rbms(shared, tmp_path, model):
    data = shared / "data" / "rbms_layout"
    counts = {"path": str(data / "m_count.csv"), "visits": str(data / "m_visit.csv")}
    run(tmp_path, {"counts": counts, "abundance": model, "bootstrap": {"replicates": 50}, "species_per_job": 2})
    both = table(tmp_path / "results", "abundance_index").merge(
        pd.read_csv(shared / "expected" / "rbms_index.csv"), on=["species", "year"]
    )
    assert both["status"].tolist() == ["ok"] * 10
    np.testing.assert_allclose(both["log10_index_x"], both["log10_index_y"], atol=0.04)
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
    assert fit[["species", "status"]].tolist() == ["Mallard", "ok"]
    assert fit[["loglik", "aic"]].tolist() == pytest.approx([expected["loglik"], expected["aic"]], abs=0.001)
