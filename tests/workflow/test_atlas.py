"""A small simulated scheme's atlas in a real browser, its exports, and the tutorial's commands."""

import base64
import io
import json
import os
import re
import shutil
import subprocess
import sys

import numpy as np
import openpyxl
import pandas as pd
import pytest
import rasterio
import xarray as xr
from PIL import Image
from playwright.sync_api import expect, sync_playwright

from validation.running import demo_settings, run
from voltine.config.maps import Simulation
from voltine.simulate.scheme import write_scheme
from voltine.store.folder import ResultFolder, slug
from voltine.store.work.records import Recorded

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
    report={"species_table": "names.csv"},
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
    (folder / "names.csv").write_text("species,common name\nSimulated 03,<i>Rare</i> Blue\n")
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


def watched(browser, width=1280):
    """A page, and the list of its errors and requests to the network."""
    page, trouble = browser.new_page(viewport={"width": width, "height": 800}), []
    page.on("console", lambda message: trouble.append(message.text))
    for event in ("pageerror", "dialog", "requestfailed"):
        page.on(event, lambda what: trouble.append(what))
    page.on(
        "request", lambda request: request.url.startswith(("file:", "data:", "blob:")) or trouble.append(request.url)
    )
    return page, trouble


@pytest.mark.parametrize("width", [1280, 375])
def test_the_atlas_works_offline_in_a_browser(project, browser, width):
    page, trouble = watched(browser, width)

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
    page.locator("#species").get_by_role("link", name=SCRIPT).click()
    expect(page.locator("h1")).to_have_text(SCRIPT)
    expect(page.locator(".summary")).to_contain_text("From 2013 to 2017")
    player = page.locator("#occupancy")
    expect(player.locator("output")).to_have_text("2017")
    expect(page.locator("canvas[data-drawn=true]")).to_have_count(page.locator("canvas").count())
    player.locator("input").fill("1")
    expect(player.locator("output")).to_have_text("2014")
    player.get_by_role("button", name="Play").click()
    expect(player.locator("output")).to_have_text("2016")
    assert fits()
    page.get_by_role("link", name="Effort and gaps").click()
    expect(page.locator("canvas[data-drawn=true]")).to_have_count(1)
    assert fits()
    page.get_by_role("link", name="Data and methods").click()
    text = page.inner_text("main")
    assert "out of season" in text
    assert "Dennis et al. 2017" in text
    assert "Matechou" not in text
    assert fits()
    assert trouble == []


def test_a_view_is_explored_shared_and_downloaded(project, browser):
    page, trouble = watched(browser)
    page.goto((project / "results" / "report" / "species" / slug(SCRIPT) / "index.html").as_uri())
    panels = page.locator("#occupancy figure")
    page.locator("#occupancy input").fill("2")
    panels.first.get_by_role("button", name="Zoom in").click()
    panels.first.locator("canvas").press("+")
    panels.first.locator("canvas").press("ArrowRight")
    page.select_option("#region", "South")
    expect(page).to_have_url(re.compile("occupancy=2015.*view=3.00.*region=South"))

    shared, more_trouble = watched(browser)
    shared.goto(page.url)
    expect(shared.locator("[data-region]:visible figcaption")).to_have_text(["Occupancy: South", "Abundance: South"])
    expect(shared.locator("#occupancy canvas[data-drawn=true]")).to_have_count(3)
    cube = xr.open_zarr(project / "results" / "occupancy.zarr").sel(species=SCRIPT, year=2015)
    for position in ({"x": 100, "y": 120}, {"x": 210, "y": 180}):
        places = []
        for one, panel in ((shared, 0), (page, 2)):  # the views are linked, within a page and through its address
            one.locator("#occupancy canvas").nth(panel).hover(position=position)
            places.append([float(part) for part in re.findall(r"\d+", one.locator(".reading small").inner_text())])
        assert places[0] == pytest.approx(places[1], abs=100)
        value, lower, upper = map(
            float, re.findall(r"\d\.\d\d", shared.locator("#occupancy .reading").first.inner_text())
        )
        assert value == pytest.approx(
            float(cube["psi"].sel(x=places[0][0], y=places[0][1], method="nearest")), abs=0.011
        )
        assert lower <= value <= upper

    def downloaded(name):
        with shared.expect_download() as download:
            shared.get_by_role("button", name=name).locator("visible=true").first.click()
        return download.value.path().read_bytes()

    index = pd.read_csv(project / "results" / "tables" / "occupancy_index.csv").query("region == 'South'")
    np.testing.assert_allclose(
        pd.read_csv(io.BytesIO(downloaded("as CSV")))["index"], index[index["species"] == SCRIPT]["index"], rtol=1e-3
    )
    assert downloaded("as SVG").startswith(b"<svg xmlns")
    assert Image.open(io.BytesIO(downloaded("as PNG"))).width > 300
    assert trouble + more_trouble == []


def test_the_report_has_regions_filters_and_common_names(project, browser):
    page, trouble = watched(browser)
    page.goto((project / "results" / "report" / "index.html").as_uri())
    expect(page.locator("main")).to_contain_text("This is the first run")
    page.get_by_role("link", name="South").click()
    trends = pd.read_csv(project / "results" / "tables" / "trends.csv").query("region == 'South'")
    page.select_option("#filter", "increase")
    expect(page.locator("#species tbody tr:visible")).to_have_count(
        trends.query("verdict == 'increase'")["species"].nunique()
    )
    page.select_option("#filter", "")
    page.locator("#species").get_by_role("link", name="<i>Rare</i> Blue").click()
    expect(page.locator("#region")).to_have_value("South")
    assert trouble == []


def test_the_second_estimates_of_a_sound_scheme_lie_within_its_trends_limits(project):
    tables = project / "results" / "tables"
    second = pd.read_csv(tables / "checks.csv").query("check == 'second_estimate'").dropna(subset="value")
    whole = pd.read_csv(tables / "trends.csv").query("region == 'national' and period == 'whole'")
    both = second.merge(whole, on=["measure", "species"])
    assert set(both["measure"]) == {"occupancy", "abundance"}
    assert not both["flagged"].any()
    of_counts = both[both["measure"] == "abundance"]
    assert of_counts["value"].between(of_counts["verdict_lower"], of_counts["verdict_upper"]).all()


def layer(path):
    return Image.open(io.BytesIO(base64.b64decode(path.read_text().split('"')[3])))


def test_no_file_holds_a_sensitive_species_at_less_than_10_km(project):
    report, cube = project / "results" / "report", xr.open_zarr(project / "results" / "occupancy.zarr")
    squares, own = (
        tuple(len(np.unique(cube[axis] // 10_000)) for axis in ("x", "y")),
        report / "species" / slug("Simulated 03"),
    )
    coarse = [*own.glob("*.js"), *(report / "richness").iterdir()]
    assert {path.name.split("-")[1].split("_")[0] for path in coarse} == {
        "psi",
        "error",
        "count",
        "richness",
        "change",
        "ratio",
    }
    assert {layer(path).size for path in coarse} == {squares}
    assert {path.name for path in own.iterdir() if path not in coarse} == {"index.html"}
    players = re.findall("data-maps='([^']*)'", (own / "index.html").read_text())
    assert players
    for settings in players:
        assert json.loads(settings)["place"]["km"] == 10
        assert all(
            (own / name) in coarse for frame in json.loads(settings)["frames"] for name in frame["images"].values()
        )

    # The only other fine maps are the other species' own, and those of effort, which leave out its lone visits.
    others = [
        path for path in report.rglob("*.js") if path not in coarse and path.parent not in (report, report / "maps")
    ]
    assert {path.parent.name for path in others} == {slug(SCRIPT), slug("=1+1")}
    recorded = Recorded(ResultFolder(project / "results").archive("records"))
    visits = recorded.visits_of("Simulated 03")
    years = recorded.years_of("Simulated 03")
    lone = np.isin(np.arange(len(visits.cell)), recorded.seen("Simulated 03")) & (visits.list_length == 1)
    shown = [
        (np.asarray(layer(next(report.glob(f"maps/{year}-visited*"))).convert("RGBA"))[..., 3] > 0).sum()
        for year in years
    ]
    assert shown == [len(np.unique(visits.cell[~lone & (visits.year == year)])) for year in years]
    assert sum(shown) < len(set(zip(visits.cell, visits.year, strict=True)))
    np.testing.assert_allclose(cube["richness"], cube["psi"].sum("species", min_count=1), rtol=1e-6)


def test_only_changed_species_are_rebuilt_and_a_newly_sensitive_one_loses_its_fine_maps(project, tmp_path):
    shutil.copytree(project, tmp_path, dirs_exist_ok=True)
    pages = tmp_path / "results" / "report" / "species"
    before = {path: path.stat().st_mtime_ns for path in pages.glob("*/*")}
    with (tmp_path / "names.csv").open("a") as names:
        names.write(f"{SCRIPT},Scripted Skipper\n")
    run(tmp_path, SETTINGS)
    untouched = {path for path, when in before.items() if path.exists() and path.stat().st_mtime_ns == when}
    assert untouched == before.keys() - {pages / slug(SCRIPT) / "index.html"}

    shutil.rmtree(tmp_path / ".snakemake")  # as when the results are moved
    run(tmp_path, SETTINGS | {"species": SETTINGS["species"] | {"sensitive": ["Simulated 03", SCRIPT]}})
    assert max(layer(path).width for path in (pages / slug(SCRIPT)).glob("*.js")) < 20


def export(project, *arguments):
    line = [sys.executable, "-m", "voltine", "export", "--config", "config.yaml", *map(str, arguments)]
    return subprocess.run(line, cwd=project, capture_output=True, text=True)


@pytest.mark.parametrize(("measure", "variable"), [("occupancy", "psi"), ("abundance", "expected_count")])
def test_a_map_exports_as_a_cloud_optimised_geotiff(project, tmp_path, measure, variable):
    assert export(project, tmp_path / "map.tif", "--species", "=1+1", "--year", 2015, "--measure", measure).stderr == ""
    values = xr.open_zarr(project / "results" / f"{measure}.zarr")[variable].sel(species="=1+1", year=2015)
    with rasterio.open(tmp_path / "map.tif") as raster:
        assert raster.crs.to_epsg() == 27700
        assert raster.tags(ns="IMAGE_STRUCTURE")["LAYOUT"] == "COG"
        assert raster.descriptions[0] == variable
        assert raster.xy(0, 0) == (values["x"][0], values["y"][0])
        np.testing.assert_array_equal(raster.read(1), values)


def test_the_tables_export_as_a_workbook_in_which_names_stay_text(project, tmp_path):
    assert export(project, tmp_path / "tables.xlsx").stderr == ""
    sheet = openpyxl.load_workbook(tmp_path / "tables.xlsx")["trends"]
    assert {(cell.value, cell.data_type) for cell in sheet["B"][1:]} == {
        (name, "s") for name in (SCRIPT, "=1+1", "Simulated 03")
    }
    assert "Did you mean 'Simulated 03'" in export(project, "x.tif", "--species", "Simulated 3", "--year", 2015).stderr
