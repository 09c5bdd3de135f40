"""Both occupancy models on vanishing, confined and barely recorded species, and an unvisited region."""

import json
import shutil

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from tests.support import result_table
from validation.running import run

pytestmark = pytest.mark.xdist_group("occupancy_models")
YEARLY = {"model": "occupancy", "psi": "~ 1", "detection": "~ 1"}
SETTINGS = {
    "grid": {"crs": "EPSG:27700"},
    "regions": {"path": "regions.geojson"},
    "records": "records.csv",
    "occupancy": {
        "exclude": ["Marker"],
        "per_species": {
            "Extinct yearly": YEARLY,
            "Western": {"range": {"distance_km": 2}},
            "Western yearly": YEARLY | {"range": {"path": "ranges.geojson", "name": "name"}},
            "Steady": {"index": {"national": "recorded"}, "years": {"first": 2003}, "trend_years": {"last": 2013}},
        },
    },
    "species": {"groups": {"Gone": ["Extinct*"]}},
    "indicators": {"recipe": "eu_grassland"},
    "bootstrap": {"replicates": 200},
    "report": {"enabled": False},
}


def write_boxes(path, spans):
    def box(west, east):
        return [
            [
                [400_000 + 1000 * x, 200_000 + 1000 * y]
                for x, y in [(west, 0), (east, 0), (east, 10), (west, 10), (west, 0)]
            ]
        ]

    features = [
        {"type": "Feature", "properties": {"name": name}, "geometry": {"type": "Polygon", "coordinates": box(*span)}}
        for name, span in spans.items()
    ]
    crs = {"type": "name", "properties": {"name": "EPSG:27700"}}
    path.write_text(json.dumps({"type": "FeatureCollection", "features": features, "crs": crs}))


@pytest.fixture(scope="module")
def project(tmp_path_factory):
    folder, random = tmp_path_factory.mktemp("models"), np.random.default_rng(1)
    write_boxes(folder / "regions.geojson", {"West": (0, 10), "East": (10, 20), "Unvisited": (20, 30)})
    write_boxes(folder / "ranges.geojson", {"western  YEARLY": (0, 7)})
    cell, year, day = (random.integers(*limits, 6000) for limits in ((0, 200), (2001, 2013), (0, 150)))
    x = cell // 10

    def found():
        return (random.random(200)[cell] < 0.5) & (random.random(6000) < 0.6)

    visits = pd.DataFrame({"easting": 400_500 + 1000 * x, "northing": 200_500 + 1000 * (cell % 10)})
    visits["date"] = pd.to_datetime([f"{one}-04-01" for one in year]) + pd.to_timedelta(day, "D")
    species = {"Marker": np.ones(6000, bool), "Steady": found(), "Vagrant": np.arange(6000) < 2}
    species |= {name: found() & (year < 2007) for name in ("Extinct", "Extinct yearly")}
    species |= {"Western": found() & (x < 6), "Western yearly": found() & (x < 8)}
    records = [visits[seen].assign(species=name) for name, seen in species.items()]
    records.append(visits[:1].assign(species="Marker", date=pd.Timestamp("1890-07-01")))
    records.append(visits[:30].assign(species="Marker", date=pd.Timestamp("2013-04-05")))
    pd.concat(records).to_csv(folder / "records.csv", index=False)
    (folder / "output.txt").write_text(run(folder, SETTINGS))
    return folder


def test_the_run_says_which_model_it_chose(project):
    assert "the model is space_time" in (project / "output.txt").read_text()
    models = result_table(project, "occupancy_fits").groupby("species")["model"].first()
    assert models[["Extinct", "Extinct yearly"]].tolist() == ["space_time", "occupancy"]


@pytest.mark.parametrize(("species", "status"), [("Extinct", "ok"), ("Extinct yearly", "borrowed_detection")])
def test_an_extinction_runs_to_the_last_year(project, species, status):
    which = f"species == '{species}' and region == 'national'"
    last, whole = (
        result_table(project, "occupancy_index").query(f"{which} and in_trends").iloc[-1],
        result_table(project, "trends").query(which).iloc[0],
    )
    assert last["year"] == 2012
    assert last["status"] == status
    assert last["index"] < 0.005
    assert last["upper"] < 0.03
    assert whole["last_year"] == 2012
    assert whole["category"] == "steep decline"
    assert whole["percent_change"] < -95


@pytest.mark.parametrize("species", ["Extinct", "Extinct yearly"])
def test_a_stray_record_and_an_unfinished_year_keep_their_rows_and_set_no_period(project, species):
    which = f"species == '{species}' and region == 'national'"
    assert result_table(project, "occupancy_index").query(f"{which} and not in_trends")["year"].tolist() == [1890, 2013]
    trends = result_table(project, "trends").query(which)
    assert trends[["first_year", "last_year"]].values.tolist() == [[2001, 2012], [2003, 2012]]
    assert result_table(project, "smoothed").query(which)["year"].tolist() == list(range(2001, 2013))
    decline = result_table(project, "red_list").query(f"species == '{species}' and measure == 'occupancy'")
    assert decline.query("criterion == 'A2'")["last_year"].tolist() == [2012]


def test_an_indicator_that_carries_species_forward_ends_with_the_surveyed_years(project):
    assert result_table(project, "indicators").query("region == 'national'")["year"].tolist() == list(range(2001, 2013))


def test_the_run_names_the_years_left_out_and_a_remedy_that_works(project):
    warnings = " ".join(json.loads((project / "results" / "provenance.json").read_text())["warnings"])
    assert "1890 had 1 visit to 1 site" in warnings
    assert "set `occupancy.trend_years: {last: 2013}`" in warnings
    assert set(result_table(project, "trends").query("species == 'Steady'")["last_year"]) == {2013}


def test_an_unvisited_region_and_a_vagrant_get_a_status_and_no_category(project):
    index, trends = result_table(project, "occupancy_index"), result_table(project, "trends")
    unvisited = "region == 'Unvisited' and species.str.startswith('Extinct') and in_trends"
    assert index.query(unvisited)[["status", "n_sites"]].drop_duplicates().values.tolist() == [["too_few_sites", 0]]
    assert set(index.query("species == 'Vagrant'")["status"]) == {"too_few_data"}
    assert set(trends.query("region == 'Unvisited' or species == 'Vagrant'")["category"]) == {"not assessed"}
    assert trends.query("species == 'Steady' and region == 'East'")["category"].tolist() == ["stable", "stable"]


@pytest.mark.parametrize(("species", "edge"), [("Western", 408_000), ("Western yearly", 407_000)])
def test_a_range_confines_the_map_and_the_index(project, species, edge):
    psi = xr.open_zarr(project / "results" / "occupancy.zarr")["psi"].sel(species=species).load()
    index = result_table(project, "occupancy_index").query(f"species == '{species}'").set_index("region")
    assert float(psi.where(psi.x > edge).max()) == 0
    np.testing.assert_allclose(psi.where(psi > 0).mean(["x", "y"]), index.loc["West", "index"], atol=1e-4)
    assert set(index.loc["East", "status"]) == {"outside_range"}
    strays = result_table(project, "occupancy_fits").query(f"species == '{species}'")["reason"].fillna("")
    assert strays.str.contains("outside the range").any() == (species == "Western yearly")


@pytest.mark.parametrize("species", ["Extinct", "Extinct yearly"])
def test_change_maps_span_the_trend_periods(project, species):
    cube = xr.open_zarr(project / "results" / "occupancy.zarr").sel(species=species).load()
    trends = result_table(project, "trends").query(f"species == '{species}' and region == 'national'")
    assert cube["period"].values.tolist() == ["whole", "10 years"]
    assert trends["period"].tolist() == ["whole", "10 years"]
    for row in trends.itertuples():
        one = cube.sel(period=row.period)
        assert one["period_first_year"] == row.first_year
        assert one["period_last_year"] == row.last_year
        difference = one["psi"].sel(year=row.last_year) - one["psi"].sel(year=row.first_year)
        np.testing.assert_allclose(one["change"], difference, atol=1e-5)
        assert (one["change_lower"] <= one["change"]).all()
        assert (one["change"] <= one["change_upper"]).all()
        assert float((one["change_upper"] < 0).where(one.x < 420_000).mean()) > 0.4


def test_every_species_has_range_shifts_or_a_status_and_none_of_these_moves(project):
    shifts = result_table(project, "range_shifts")
    whole = shifts[shifts["period"] == "whole"].set_index("species")
    assert set(whole.index) == set(result_table(project, "occupancy_fits")["species"])
    assert set(shifts["quantity"]) == {"centroid_east", "centroid_north", "north_margin", "south_margin"}
    assert set(whole.loc["Vagrant", "status"]) == {"too_few_data"}
    assert set(whole.loc["Vagrant", "verdict"]) == {"not assessed"}
    assert set(whole.loc[["Steady", "Extinct", "Western"], "verdict"]) == {"no clear change"}


def test_the_yearly_model_gives_no_range_shifts_and_says_which_does(project):
    shifts = result_table(project, "range_shifts").query("species == 'Western yearly'")
    assert set(shifts["status"]) == {"not_fitted"}
    assert shifts["reason"].str.contains("model: space_time").all()


def test_a_range_is_followed_only_while_the_species_is_there(project):
    shifts = result_table(project, "range_shifts").query("species == 'Extinct' and period == 'whole'")
    assert set(shifts["last_year"]) == {2006}
    assert shifts["reason"].str.contains("only from 2001 to 2006").all()


@pytest.mark.parametrize(("species", "middle"), [("Steady", 410), ("Western", 403)])
def test_a_centre_lies_in_the_recorded_land_and_in_the_species_range(project, species, middle):
    positions = result_table(project, "range_positions").query(f"species == '{species}'")
    eastings = positions.loc[positions["quantity"] == "centroid_east", "position"]
    assert eastings.mean() == pytest.approx(middle, abs=1.0)


def test_a_range_file_that_lacks_its_species_stops_the_run_before_any_fit(project, tmp_path):
    for name in ("records.csv", "regions.geojson", "ranges.geojson"):
        shutil.copy(project / name, tmp_path)
    occupancy = {"per_species": {"Steady": {"range": {"path": "ranges.geojson", "name": "name"}}}}
    assert "No 'name' in ranges.geojson is Steady" in run(tmp_path, SETTINGS | {"occupancy": occupancy}, check=False)
    assert not (tmp_path / "results" / "logs" / "occupancy").exists()
