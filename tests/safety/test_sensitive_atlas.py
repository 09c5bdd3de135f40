"""Moving a sensitive species within its 10 km squares changes only its own page and the summaries that include it."""

import json
import re

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from tests.released.running import files
from tests.safety.support import COMMON, MOVED, STILL, YEARS, write_scheme
from validation.running import run
from voltine.store.folder import slug

pytestmark = pytest.mark.workflow
SHARED = {
    "grid": {"crs": "EPSG:27700"},
    "records": "records.csv",
    "species": {"sensitive": [MOVED, STILL], "groups": {"Everything": ["*"], "Widespread": COMMON}},
    "bootstrap": {"replicates": 20},
}
WITH_VISITS = {"path": "counts.csv", "visits": "visits.csv", "sites": "sites.csv"}
REGIONS = {"path": "regions.geojson", "others": [{"path": "reserves.geojson"}, {"column": "landscape"}]}
SCHEMES = {
    "space_time": SHARED
    | {
        "regions": REGIONS,
        "counts": WITH_VISITS,
        "occupancy": {"min_region_cells": 1, "per_species": {MOVED: {"range": {"distance_km": 8}}}},
        "abundance": {"map": {"min_sites": 5}},
    },
    "yearly": SHARED
    | {
        "regions": REGIONS,
        "counts": "located_counts.csv",
        "occupancy": {"model": "occupancy", "benchmarks": 3, "min_region_cells": 1},
        "abundance": {"broods": 1, "regional_curves": True, "map": {"model": "yearly", "min_sites": 5}},
    },
    "grid_of_records": SHARED | {"occupancy": {"model": "occupancy"}},
    "grid_of_transects": SHARED | {"records": None, "counts": WITH_VISITS, "abundance": {"map": {"min_sites": 5}}},
}
LARGE = ["West", "East", "Farmland", "Coast"]
SMALL = ["Reserve", "Forest", "Large Blue Down"]


def in_own_group(scheme):
    """Return a scheme as a parameter whose tests all go to one worker, which then runs it once."""
    return pytest.param(scheme, marks=pytest.mark.xdist_group(scheme))


@pytest.fixture(scope="module", params=[in_own_group(name) for name in SCHEMES])
def scheme(request):
    return request.param


@pytest.fixture(scope="module")
def results(scheme, tmp_path_factory):
    """Those of the scheme as it is, and with one sensitive species moved."""
    folders = [tmp_path_factory.mktemp(scheme) for _ in range(2)]
    for folder, moved in zip(folders, (False, True), strict=True):
        write_scheme(folder, moved=moved)
        run(folder, SCHEMES[scheme], cores=1)
    return [folder / "results" for folder in folders]


def page(results, *parts):
    return results.joinpath("report", *parts).read_text(encoding="utf-8")


def pixel_sizes(text):
    return {json.loads(settings)["place"]["km"] for settings in re.findall("data-maps='([^']*)'", text)}


def squares_of_own_transects(folder):
    """The 10 km squares, such as SJ03, of the transects that are walked for the moved species alone."""
    own = pd.read_csv(folder / "located_counts.csv").query("species == @MOVED and landscape != 'Farmland'")
    return {gridref[:3] + gridref[4] for gridref in own["gridref"]}


def test_moving_a_sensitive_species_changes_no_other_public_file(results):
    before, after = (files(one / "report") for one in results)
    changed = {name for name in before.keys() | after.keys() if before.get(name) != after.get(name)}
    summaries = ("index.html", "richness/", *(f"regions/{slug(region)}" for region in LARGE))
    assert sorted(name for name in changed if not name.startswith((f"species/{slug(MOVED)}/", *summaries))) == []
    assert f"species/{slug(MOVED)}/index.html" in changed
    for name in [*COMMON, STILL]:
        surfaces = [file for file in before if re.match(rf"species/{slug(name)}/\d+-(psi|count)-", file)]
        assert len(surfaces) >= 5, name


def test_no_transect_s_page_and_no_suggested_square_tells_of_a_sensitive_species(scheme, results):
    report = files(results[0] / "report")
    of_sites = [text for name, text in report.items() if name.startswith("sites/")]
    assert (len(of_sites) > 24) == ("counts" in SCHEMES[scheme])
    suggestions = [text for name, text in report.items() if "next" in name]
    assert suggestions
    for name in (MOVED, STILL):
        assert not any(name.encode() in text or slug(name).encode() in text for text in of_sites + suggestions)


def test_maps_are_coarse_for_a_sensitive_species_and_wherever_the_grid_follows_the_data(scheme, results):
    for name in (MOVED, STILL):
        assert pixel_sizes(page(results[0], "species", slug(name), "index.html")) == {10}
    front = page(results[0], "index.html")
    assert pixel_sizes(front) == {10}
    assert ("-richness-" in front) == bool(SCHEMES[scheme]["records"])
    others = pixel_sizes(page(results[0], "species", slug(COMMON[0]), "index.html"))
    assert others == ({1} if "regions" in SCHEMES[scheme] else {10})


def test_small_regions_are_withheld_from_the_atlas_and_not_from_the_tables(scheme, results):
    own = page(results[0], "species", slug(MOVED), "index.html")
    assert [region for region in SMALL if region in own + page(results[0], "outlines.js")] == []
    if "regions" not in SCHEMES[scheme]:
        return
    # The nation less Farmland is the species' own transects, so Farmland is safe only if those are widely spread.
    landscapes = {"Farmland"} if len(squares_of_own_transects(results[0].parent)) >= 5 else set()
    assert set(re.findall('data-region="([^"]*)"', own)) == {"national", "West", "East"} | landscapes
    for region, shown in (("West", True), ("Forest", False)):
        text = page(results[0], "regions", f"{slug(region)}.html")
        assert (MOVED in text) == shown
        assert ("Everything: occupancy" in text) == shown
        assert "Widespread: occupancy" in text
    index = pd.read_csv(results[0] / "tables" / "occupancy_index.csv").query("species == @MOVED")
    assert index.query("region == 'Reserve'")["index"].count() == len(YEARS)


@pytest.mark.parametrize("scheme", [in_own_group("space_time")], indirect=True)
def test_a_range_is_measured_from_a_sensitive_species_squares(results):
    before, after = (xr.open_zarr(one / "occupancy.zarr")["psi"].sel(species=MOVED).max("year") for one in results)
    assert (before == 0).any()
    np.testing.assert_array_equal(after == 0, before == 0)


def test_a_scheme_in_which_every_species_is_sensitive_shows_no_visits(tmp_path):
    write_scheme(tmp_path)
    run(tmp_path, SCHEMES["space_time"] | {"species": {"sensitive": ["*"]}}, cores=1)
    report = files(tmp_path / "results" / "report")
    assert {size for text in report.values() for size in pixel_sizes(text.decode())} == {10}
    assert [name for name in report if name.startswith("maps/")] == []
    assert b"<figure" not in report["effort.html"]
    index = pd.read_csv(tmp_path / "results" / "tables" / "occupancy_index.csv").query("region == 'national'")
    assert index.query("species in @COMMON")["index"].between(0.4, 0.85).all()
