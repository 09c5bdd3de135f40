"""A small simulated scheme's atlas in a real browser, its exports, and the tutorial's commands."""

import os
import re
import shutil
import subprocess
import sys

import numpy as np
import openpyxl
import pytest
import rasterio
import xarray as xr
from PIL import Image
from playwright.sync_api import expect, sync_playwright

from validation.running import demo_settings, run
from voltine.config.maps import Simulation
from voltine.simulate.scheme import write_scheme
from voltine.store.folder import slug

pytestmark = pytest.mark.xdist_group("atlas")
SCRIPT = "<script>alert(1)</script>"
SETTINGS = demo_settings(
    simulate=None,
    species={
        "synonyms": {SCRIPT: "Simulated 01", "=1+1": "Simulated 02"},
        "sensitive": "Simulated 03",
        "groups": {"All": "*"},
    },
    abundance={"candidates": [], "per_species": {"Simulated 03": {"broods": 2}}},
    bootstrap={"replicates": 50},
    species_per_job=3,
)


@pytest.fixture(scope="module")
def project(tmp_path_factory):
    folder = tmp_path_factory.mktemp("atlas")
    write_scheme(
        Simulation(
            folder=str(folder / "results" / "simulated"), species=3, years=5, cells=3000, records=30_000, transects=60
        ),
        1,
    )
    run(folder, SETTINGS)
    return folder


@pytest.fixture(scope="module")
def browser():
    program = next(
        filter(
            None,
            map(shutil.which, (os.environ.get("VOLTINE_BROWSER", "chromium"), "chromium-browser", "google-chrome")),
        ),
        None,
    )
    if not program:
        pytest.skip("no Chromium on PATH: set VOLTINE_BROWSER")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program)


@pytest.mark.parametrize("width", [1280, 375])
def test_the_atlas_works_offline_in_a_browser(project, browser, width):
    page, trouble = browser.new_page(viewport={"width": width, "height": 800}), []
    page.on("console", lambda message: trouble.append(message.text))
    for event in ("pageerror", "dialog", "requestfailed"):
        page.on(event, lambda what: trouble.append(what))
    page.on("request", lambda request: request.url.startswith(("file:", "data:")) or trouble.append(request.url))

    def fits():
        return page.evaluate("document.documentElement.scrollWidth") <= width

    page.goto((project / "results" / "report" / "index.html").as_uri())
    assert fits()
    for descending in (False, True):
        page.get_by_role("button", name="Change").first.click()
        changes = [
            float(cell.get_attribute("data-sort")) for cell in page.locator("#species tbody td:nth-child(3)").all()
        ]
        assert changes == sorted(set(changes), reverse=descending)
        assert len(changes) == 3
    page.fill("#search", "<SCRIPT")
    expect(page.locator("#species tbody th:visible")).to_have_text([SCRIPT])
    page.get_by_role("link", name=SCRIPT).click()
    expect(page.locator("h1")).to_have_text(SCRIPT)
    player = page.locator(".player").first
    player.locator("input").fill("1")
    expect(player.locator("output")).to_have_text("2014")
    assert [image.get_attribute("src")[:8] for image in player.locator("img").all()] == [
        "2014-psi",
        "2014-err",
        "2014-rec",
    ]
    page.wait_for_function("[...document.images].every(image => image.hidden || image.naturalWidth > 0)")
    player.get_by_role("button").click()
    expect(player.locator("output")).to_have_text("2016")
    assert fits()
    page.get_by_role("link", name="Data and methods").click()
    text = page.inner_text("main")
    assert ("out of season" in text, "Dennis et al. 2017" in text, "Matechou" in text) == (True, True, False)
    assert fits()
    assert trouble == []


def test_a_sensitive_species_is_mapped_at_10_km_without_records(project):
    report, cube = project / "results" / "report", xr.open_zarr(project / "results" / "occupancy.zarr")
    squares = tuple(len(np.unique(cube[axis] // 10_000)) for axis in ("x", "y"))
    images = [*(report / "species" / slug("Simulated 03")).glob("*.png"), *(report / "richness").glob("*.png")]
    assert {re.search("[a-z]+(?=(-[0-9])?-[0-9a-f]{10}.png)", path.name)[0] for path in images} == {
        "psi",
        "error",
        "count",
        "richness",
        "change",
    }
    assert {Image.open(path).size for path in images} == {squares}
    assert Image.open(next((report / "species" / slug(SCRIPT)).glob("*psi*"))).size == (
        cube.sizes["x"],
        cube.sizes["y"],
    )
    np.testing.assert_allclose(cube["richness"], cube["psi"].sum("species", min_count=1), rtol=1e-6)


def test_only_changed_species_are_rebuilt_and_a_newly_sensitive_one_loses_its_fine_maps(project, tmp_path):
    shutil.copytree(project, tmp_path, dirs_exist_ok=True)
    pages = tmp_path / "results" / "report" / "species"
    before = {path: path.stat().st_mtime_ns for path in pages.glob("*/*")}
    run(tmp_path, SETTINGS | {"species": SETTINGS["species"] | {"sensitive": ["Simulated 03", SCRIPT]}})
    untouched = {path for path, when in before.items() if path.exists() and path.stat().st_mtime_ns == when}
    assert untouched == {path for path in before if path.parent.name != slug(SCRIPT)}
    assert max(Image.open(path).width for path in (pages / slug(SCRIPT)).glob("*.png")) < 20


def export(project, *arguments):
    line = [sys.executable, "-m", "voltine", "export", "--config", "config.yaml", *map(str, arguments)]
    return subprocess.run(line, cwd=project, capture_output=True, text=True)


@pytest.mark.parametrize(("measure", "variable"), [("occupancy", "psi"), ("abundance", "expected_count")])
def test_a_map_exports_as_a_cloud_optimised_geotiff(project, tmp_path, measure, variable):
    assert export(project, tmp_path / "map.tif", "--species", "=1+1", "--year", 2015, "--measure", measure).stderr == ""
    values = xr.open_zarr(project / "results" / f"{measure}.zarr")[variable].sel(species="=1+1", year=2015)
    with rasterio.open(tmp_path / "map.tif") as raster:
        assert (raster.crs.to_epsg(), raster.tags(ns="IMAGE_STRUCTURE")["LAYOUT"], raster.descriptions[0]) == (
            27700,
            "COG",
            variable,
        )
        assert raster.xy(0, 0) == (values["x"][0], values["y"][0])
        np.testing.assert_array_equal(raster.read(1), values)


def test_the_tables_export_as_a_workbook_in_which_names_stay_text(project, tmp_path):
    assert export(project, tmp_path / "tables.xlsx").stderr == ""
    sheet = openpyxl.load_workbook(tmp_path / "tables.xlsx")["trends"]
    assert {(cell.value, cell.data_type) for cell in sheet["B"][1:]} == {
        (name, "s") for name in (SCRIPT, "=1+1", "Simulated 03")
    }
    assert "Did you mean 'Simulated 03'" in export(project, "x.tif", "--species", "Simulated 3", "--year", 2015).stderr
