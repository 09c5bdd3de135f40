"""One simulated scheme, with a different option for each species."""

import numpy as np
import pytest
import xarray as xr

from validation.running import demo_settings, run
from voltine.store.tables import read_table

pytestmark = pytest.mark.xdist_group("options")
YEARLY = {"model": "occupancy", "psi": "~ east + north + I(north**2) + woodland + urban + tmin_feb"}
OCCUPANCY = {
    "Simulated 01": {"candidates": [{"psi": "~ 1"}, {}], "diagnostics": True},
    "Simulated 02": {"multi_year": True, "intervals": "sites", "flight_dates": True},
    "Simulated 03": {"model": "presence_only", "psi": "~ north + east + woodland", "flight_dates": True},
    "Simulated 04": {"intervals": "sites", "index": {"national": "recorded", "regional": "kept"}},
    "Simulated 05": {"index": {"national": "geometric_mean", "weighting": "inverse_variance"}, "flight_dates": True},
}
ABUNDANCE = {
    "Simulated 01": {"curve": "stopover", "mu": "~ north", "detection": "~ temperature"},
    "Simulated 02": {"multi_year": True, "mu": "~ C(year) + tmin_feb"},
    "Simulated 03": {"method": "two_stage_gam", "daily": True},
    "Simulated 04": {"regional_curves": True, "intervals": "hessian"},
    "Simulated 05": {"method": "interpolation"},
}


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    folder = tmp_path_factory.mktemp("options")
    settings = demo_settings(
        simulate={"species": 5, "years": 4, "cells": 5000, "records": 50_000, "transects": 80}
        | {"flights": {"days_per_decade": 0}},
        occupancy=YEARLY | {"per_species": OCCUPANCY, "visit": "week"},
        abundance={"per_species": ABUNDANCE, "candidates": []},
        dynamic={
            "species": ["Simulated 03"],
            "broods": 2,
            "productivity": ["~ 1", "~ C(year) + tmin_feb"],
            "mu": "~ C(year)",
        },
        bayesian={"species": ["Simulated 01"], "warmup": 80, "samples": 50},
        bootstrap={"replicates": 60},
    )
    run(folder, settings)
    return folder / "results"


def with_truth(results, table, measure):
    truth = read_table(results / "simulated" / "truth" / f"{measure}.csv")
    return read_table(results / "tables" / f"{table}.csv").merge(
        truth, on=["species", "region", "year"], suffixes=("", "_true")
    )


def test_every_occupancy_option_gives_an_index_with_an_interval(results):
    index = with_truth(results, "occupancy_index", "occupancy")
    assert len(index) == 5 * 5 * 4
    assert (index["lower"] < index["upper"]).all()
    plain = index[
        index["species"].isin(["Simulated 01", "Simulated 02", "Simulated 04"]) & (index["region"] == "national")
    ]
    np.testing.assert_allclose(plain["index"], plain["index_true"], atol=0.1)
    np.testing.assert_allclose(plain["bootstrap_se"] / plain["se"], 1, atol=0.4)
    assert xr.open_zarr(results / "occupancy.zarr")["psi_se"].notnull().any(["x", "y"]).all()


def test_flight_dates_from_records_are_true_and_are_shown_beside_the_transects(results):
    truth = read_table(results / "simulated" / "truth" / "flight_dates.csv")
    dates = read_table(results / "tables" / "flight_dates.csv").query("quantity == 'mean_week'").merge(truth)
    assert dates["species"].unique().tolist() == ["Simulated 02", "Simulated 03", "Simulated 05"]
    np.testing.assert_allclose(dates["estimate"], dates["mean_week"], atol=0.7)
    fits = read_table(results / "tables" / "flight_date_fits.csv")
    assert fits["broods"].tolist() == [1, 2, 1]
    assert fits["days_per_100km_north"].mean() == pytest.approx(8, abs=2.5)
    pages = {path.parent.name[:12]: path.read_text() for path in results.glob("report/species/*/index.html")}
    assert '"year,records,' in pages["simulated-05"]  # interpolated counts give no phenology
    assert "transects_upper,records," in pages["simulated-02"]
    assert "transects_upper,records," in pages["simulated-03"]  # its counts' curve has no broods
    assert "When it flies" not in pages["simulated-04"]
    assert any("Strebel, N." in path.read_text() for path in results.glob("report/*.html"))


def test_candidates_are_compared_and_diagnosed(results):
    models, fits = (
        read_table(results / "tables" / f"occupancy_{name}.csv").query("species == 'Simulated 01'")
        for name in ("models", "fits")
    )
    assert models["chosen"].tolist() == [False, True] * 4
    assert fits["auc"].between(0.55, 1).all()
    assert fits["morans_i"].abs().max() < 0.1


def test_every_abundance_option_finds_the_truth(results):
    index = with_truth(results, "abundance_index", "abundance").query("region == 'national'")
    assert len(index) == 5 * 4
    np.testing.assert_allclose(index["log10_index"], index["log10_index_true"], atol=0.08)


def test_the_dynamic_and_bayesian_models_follow_the_truth(results):
    dynamic = with_truth(results, "dynamic_index", "abundance").query("brood == 1")
    np.testing.assert_allclose(
        np.log10(dynamic["growth"]), dynamic["log10_index"] - dynamic["log10_index"].iloc[0], atol=0.08
    )
    bayesian = with_truth(results, "bayesian_index", "occupancy")
    assert len(bayesian) == 4
    np.testing.assert_allclose(bayesian["index"], bayesian["index_true"], atol=0.1)
