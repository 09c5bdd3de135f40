"""One scheme with growing routes, annual totals, regions from columns and a vanishing species, on default settings."""

import json

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy.stats import norm

from tests.support import result_table, run_example
from validation.running import run
from voltine.store.tables import read_table

pytestmark = pytest.mark.xdist_group("count_schemes")
SETTINGS = {
    "counts": {"path": ["counts.csv", "eggs.csv"], "sites": "sites.csv"},
    "regions": {"column": "scheme", "others": [{"column": "country"}]},
    "abundance": {"per_species": {"Weighted": {"region_weights": {"North": 3, "South": 1}}}},
    "bootstrap": {"replicates": 50},
}


@pytest.fixture(scope="module")
def project(tmp_path_factory):
    folder, random = tmp_path_factory.mktemp("schemes"), np.random.default_rng(1)
    sites = pd.DataFrame({"site": range(30), "gridref": [f"TL{n % 6 * 4:02}{n // 6 * 4:02}" for n in range(30)]})
    sites.assign(scheme=np.where(sites["site"] < 20, "South", "North"), country="Albion").to_csv(
        folder / "sites.csv", index=False
    )
    names = ["site", "year", "week", "section"]
    walks = pd.MultiIndex.from_product([range(30), range(2015, 2021), range(2, 26), [1, 2]], names=names).to_frame(
        index=False
    )
    # The first ten sites gain a section in 2018, and the next ten double in length.
    walks = walks.query("section == 1 or (site < 10 and year > 2017)")
    walks = walks.assign(length_m=np.where(walks["site"].between(10, 19) & (walks["year"] > 2017), 2000, 1000))
    one, two = norm.pdf(walks["week"], 12, 2), norm.pdf(walks["week"], 8, 2) + norm.pdf(walks["week"], 19, 2)
    northern = np.where(walks["site"] < 20, 1, 3 ** ((2015 - walks["year"]) / 5))
    means = {
        "Steady": one * random.gamma(20, 1 / 20, len(walks)),
        "Double": two,
        "Northern": one * northern,
        "Weighted": one * northern,
    }
    means["Vanished"] = one * (walks["year"] < 2018)
    walks["length_m"] = walks.groupby(names[:3])["length_m"].transform("sum")
    effort = walks["length_m"] / walks.groupby(names[:3])["section"].transform("size") / 1000
    counts = [walks.assign(species=name, count=random.poisson(100 * effort * mean)) for name, mean in means.items()]
    pd.concat(counts).to_csv(folder / "counts.csv", index=False)
    eggs = walks.drop_duplicates(["site", "year"])[["site", "year"]].query("site < 8")
    eggs.assign(species="Hairstreak", count=random.poisson(500 * 0.7 ** (eggs["year"] - 2015))).to_csv(
        folder / "eggs.csv", index=False
    )
    (folder / "output.txt").write_text(run(folder, SETTINGS))
    return folder


def test_trends_are_those_of_density(project):
    change = result_table(project, "trends").set_index(["species", "region"])["percent_change"]
    expected = {
        ("Steady", "national"): 0,
        ("Double", "national"): 0,
        ("Northern", "North"): -67,
        ("Northern", "South"): 0,
        ("Weighted", "national"): -50,
        ("Hairstreak", "national"): -83,
        ("Vanished", "Albion"): -97,
    }
    assert change[list(expected)].tolist() == pytest.approx(list(expected.values()), abs=7)
    assert change["Northern", "Albion"] == pytest.approx(change["Northern", "national"])
    per_km = result_table(project, "abundance_index").query("species == 'Steady' and region == 'national'")[
        "index_per_km"
    ]
    np.testing.assert_allclose(per_km, 100, rtol=0.12)


def test_broods_are_found_by_default(project):
    models = result_table(project, "abundance_fits").groupby("species")["model"].agg(set)
    assert models[["Steady", "Double", "Hairstreak"]].tolist() == [{"P/N1"}, {"P/N2"}, {"annual totals"}]
    assert "broods are found from its counts" in (project / "output.txt").read_text()


def test_coordinates_are_enough_for_maps_and_a_missing_one_is_explained(project):
    cube = xr.open_zarr(project / "results" / "abundance.zarr")
    change = cube["change"].sel(species="Northern", period="whole").mean("x").dropna("y").load()
    assert -67 < float(change[0]) < -33 < float(change[-1])  # 30 sites give a smooth field, not the step from 0 to −67
    assert float(cube["expected_count"].sel(species="Vanished", year=2020).max()) == 0
    assert (
        "fewer than 20 located sites"
        in result_table(project, "abundance_maps").query("species == 'Hairstreak'")["reason"].iloc[0]
    )
    page = next(project.glob("results/report/species/hairstreak-*/index.html")).read_text()
    assert "No abundance map: seen at fewer than 20" in page


def test_nested_polygons_give_occupancy_indices_that_add_up(tmp_path):
    from tests.workflow.test_occupancy_models import write_boxes

    write_boxes(tmp_path / "counties.geojson", {"A": (0, 5), "B": (5, 10), "C": (10, 20)})
    shapes = json.loads((tmp_path / "counties.geojson").read_text())
    for feature, country in zip(shapes["features"], "WWE", strict=True):
        feature["properties"]["country"] = country
    (tmp_path / "counties.geojson").write_text(json.dumps(shapes))
    random = np.random.default_rng(1)
    cell, year, day = (random.integers(*limits, 3000) for limits in ((0, 200), (2001, 2005), (10, 29)))
    visits = pd.DataFrame(
        {
            "easting": 400_500 + 1000 * (cell // 10),
            "northing": 200_500 + 1000 * (cell % 10),
            "year": year,
            "month": 6,
            "day": day,
        }
    )
    seen = (random.random(200)[cell] < cell / 200) & (random.random(3000) < 0.6)
    pd.concat([visits.assign(species="Marker"), *(visits[seen].assign(species=name) for name in "XY")]).to_csv(
        tmp_path / "records.csv", index=False
    )
    settings = {
        "records": "records.csv",
        "regions": {"path": "counties.geojson", "others": [{"name": "country"}]},
        "species_per_job": 2,
    }
    occupancy = {"exclude": "Marker", "per_species": {"Y": {"model": "occupancy"}}}
    run(tmp_path, settings | {"occupancy": occupancy}, "results/tables/occupancy_index.csv")
    index = result_table(tmp_path, "occupancy_index").pivot(index=["species", "year"], columns="region", values="index")
    np.testing.assert_allclose(index[["W", "E"]].T, [(index["A"] + index["B"]) / 2, index["C"]], rtol=1e-5)
    assert (index["A"] < index["C"]).all()


@pytest.mark.reference
def test_the_skylark_matches_trim(shared, tmp_path):
    results, expected = run_example(shared, tmp_path, "skylark"), pd.read_csv(shared / "expected" / "skylark_trim.csv")
    index = read_table(results / "tables" / "abundance_index.csv")
    np.testing.assert_allclose(index["index"] / index["index"][0], expected["index"], atol=0.001)
    np.testing.assert_allclose(index["relative_index"] / 100, expected["index"], atol=0.001)
    assert read_table(results / "tables" / "trends.csv")["slope"][0] * np.log(10) == pytest.approx(0.0485, abs=5e-5)
    assert set(read_table(results / "tables" / "abundance_maps.csv")["status"]) == {"no_locations"}
