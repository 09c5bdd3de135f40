"""A species' map and the map of where to look next, in a real browser."""

import io
import json
import re

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from PIL import Image
from playwright.sync_api import expect
from scipy.spatial.distance import pdist

from tests.workflow.atlas.support import (
    SCRIPT,
    SENSITIVE,
    STEADY,
    choose_layer,
    picture,
    reading_at,
    species_file,
    table,
)
from voltine.readers.values.gridrefs import parse_gridrefs
from voltine.store.folder import ResultFolder
from voltine.store.work.records import Recorded

pytestmark = pytest.mark.xdist_group("atlas")
MODELLED = ["Occupancy", "Error", "Change", "Counts", "Change in counts"]
LAYERS = [*MODELLED, "Colonisation", "Extinction", "Smoothed", "Dot map", "Records", "Transects"]


def numbers_in(text):
    return [float(part.replace("−", "-")) for part in re.findall(r"[+−]?\d\.\d\d", text)]


def own_records(project, species=SCRIPT):
    located = Recorded(ResultFolder(project / "results").archive("records")).located()
    return located.points.query(f"species == {located.names.index(species)} and is_inside and side <= 1000")


def test_each_layer_draws_a_map_of_its_own_with_its_own_key(project, open_page):
    page = open_page(project, species_file(SCRIPT))
    expect(page.locator(".layers label")).to_have_text(LAYERS)
    expect(page.locator("canvas[data-drawn]")).to_have_attribute("data-drawn", "occupancy 2017")
    drawings = set()
    for title in LAYERS:
        choose_layer(page, title)
        expect(page.locator("#map .key:visible")).to_have_count(1)
        expect(page.locator("#map .caption:visible")).to_have_count(1)
        drawings.add(page.evaluate("document.querySelector('.map > canvas').toDataURL()"))
    assert len(drawings) == len(LAYERS)


def test_a_sensitive_species_has_only_modelled_layers(project, open_page):
    page = open_page(project, species_file(SENSITIVE))
    expect(page.locator(".layers label")).to_have_text(MODELLED)


def test_the_layers_keep_the_year_and_can_be_played(project, open_page):
    page = open_page(project, species_file(SCRIPT))
    page.get_by_role("slider").fill("1")
    for title, shown in (("Error", "2014"), ("Change", "2013 to 2017"), ("Records", "2014")):
        choose_layer(page, title)
        expect(page.locator("output")).to_have_text(shown)
    page.get_by_role("button", name="Play").click()
    expect(page.locator("output")).to_have_text("2016")


def test_the_pointer_reads_the_cube(project, open_page):
    cube = xr.open_zarr(project / "results" / "occupancy.zarr").sel(species=SCRIPT)
    cells = cube.sel(year=2015)[["psi", "psi_se", "undetermined"]].to_dataframe().query("undetermined == 0")
    page = open_page(project, species_file(SCRIPT) + "#year=2015")
    for (y, x), cell in cells.sample(4, random_state=1).iterrows():
        choose_layer(page, "Occupancy")
        value, lower, upper = numbers_in(reading_at(page, x, y))
        assert value == pytest.approx(cell["psi"], abs=0.011)
        assert lower <= value <= upper
        choose_layer(page, "Error")
        assert numbers_in(reading_at(page, x, y)) == [pytest.approx(cell["psi_se"], abs=0.011)]


def test_no_layer_colours_a_cell_whose_occupancy_is_unknown(project, open_page):
    cube = xr.open_zarr(project / "results" / "occupancy.zarr").sel(species=SCRIPT)
    undetermined = cube["undetermined"] == 1
    at_either_end = undetermined.sel(year=[2013, 2017]).any("year").values
    np.testing.assert_array_equal(cube["change_undetermined"].sel(period="whole") == 1, at_either_end)

    folder = (project / "results" / "report" / species_file(SCRIPT)).parent
    page = open_page(project, species_file(SCRIPT) + "#year=2013")
    timelines = json.loads(page.get_attribute("#map", "data-maps"))["timelines"]
    in_2013 = undetermined.sel(year=2013).values
    assert in_2013.any()
    for timeline, unknown in (("occupancy", in_2013), ("colonisation", in_2013), ("occupancy-change", at_either_end)):
        for name in timelines[timeline]["frames"][0]["images"].values():
            colours = np.asarray(picture(folder / name).convert("RGB"))
            assert np.unique(colours[unknown], axis=0).tolist() == [[200, 200, 200]], name

    row, column = np.argwhere(in_2013)[0]
    for title in ("Occupancy", "Error", "Change", "Colonisation"):
        choose_layer(page, title)
        assert reading_at(page, float(cube["x"][column]), float(cube["y"][row])).startswith("Not known")


def test_the_dot_map_shows_each_square_s_latest_period(project, open_page):
    records = own_records(project)
    latest = records.groupby([records["x"] // 1000, records["y"] // 1000])["year"].max()
    page = open_page(project, species_file(SCRIPT) + "#layer=dot-map")
    expect(page.locator(".note")).to_contain_text(f"records in {len(latest):,} squares")
    for year, period in ((2013, "2013"), (2015, "2014 to 2015"), (2016, "2016 to 2017")):
        east, north = latest.index[latest == year][0]
        square, shown = reading_at(page, 1000 * east + 500, 1000 * north + 500).split(": ")
        assert shown == period
        assert parse_gridrefs(pd.Series([square])).x.tolist() == [1000 * east + 500]
    page.get_by_role("slider").fill("0")
    expect(page.locator(".note")).to_contain_text(f"{len(records.query('year == 2013')):,} records")


def test_a_view_is_shared_and_downloaded(project, open_page):
    page = open_page(project, species_file(SCRIPT))
    choose_layer(page, "Error")
    page.get_by_role("slider").fill("2")
    page.get_by_role("button", name="Zoom in").click()
    page.locator(".map > canvas").press("+")
    page.locator(".map > canvas").press("ArrowRight")
    page.select_option("#region", "South")
    expect(page).to_have_url(re.compile("layer=error&year=2015&view=3.00.*region=South"))

    shared = open_page(project, page.url.partition("/report/")[2])
    expect(shared.locator("[data-region]:visible figcaption")).to_have_text(["Occupancy: South", "Abundance: South"])
    expect(shared.locator("canvas[data-drawn]")).to_have_attribute("data-drawn", "error 2015")
    places = []
    for one in (shared, page):
        one.locator(".map > canvas").hover(position={"x": 300, "y": 300})
        places.append([float(part) for part in re.findall(r"\d+", one.locator(".reading small").inner_text())])
    assert places[0] == pytest.approx(places[1], abs=100)

    def downloaded(name):
        with shared.expect_download() as download:
            shared.get_by_role("button", name=name).locator("visible=true").first.click()
        return download.value.path().read_bytes()

    index = table(project, "occupancy_index").query("region == 'South' and species == @SCRIPT")
    np.testing.assert_allclose(pd.read_csv(io.BytesIO(downloaded("as CSV")))["index"], index["index"], rtol=1e-3)
    assert downloaded("as SVG").startswith(b"<svg xmlns")
    assert Image.open(io.BytesIO(downloaded("as PNG"))).width > 300


def test_a_link_from_an_earlier_release_opens_on_its_year(project, open_page):
    page = open_page(project, species_file(SCRIPT) + "#occupancy=2014")
    expect(page.locator("output")).to_have_text("2014")


def test_the_map_is_large_and_the_page_is_filled_for_either_shape_of_country(project, walks, open_page):
    page = open_page(project, species_file(SCRIPT))
    canvas = page.locator(".map > canvas").bounding_box()
    chart = page.locator("#trends .chart").first.bounding_box()
    assert canvas["width"] > 550
    assert chart["x"] > canvas["x"] + canvas["width"]
    assert chart["width"] > 550

    page = open_page(walks, species_file(STEADY))
    canvas = page.locator(".map > canvas").bounding_box()
    chart = page.locator("#trends .chart").first.bounding_box()
    verdicts = page.locator("#trends table").first.bounding_box()
    assert canvas["width"] > 1150
    assert verdicts["x"] > chart["x"] + chart["width"]


def test_no_chart_is_left_alone_in_a_row_under_a_map_of_any_height(project, open_page):
    page = open_page(project, "index.html")
    charts = page.locator("section", has=page.get_by_role("heading", name="The volunteers’ work")).locator("figure")
    first_top = round(charts.first.bounding_box()["y"] - page.locator(".viewer").bounding_box()["y"])
    resize = """async (viewer, height) => {
        viewer.style.height = `${height}px`;
        await new Promise((done) => requestAnimationFrame(() => requestAnimationFrame(done)));
    }"""
    numbers_under = set()
    for height in range(first_top - 200, first_top + 800, 50):
        page.locator(".viewer").evaluate(resize, height)
        viewer = page.locator(".viewer").bounding_box()
        tops = [chart.bounding_box()["y"] for chart in charts.all()]
        numbers_under.add(sum(top > viewer["y"] + viewer["height"] for top in tops))
    assert numbers_under == {2, 4}


def test_the_squares_to_visit_are_mapped_and_downloaded(project, open_page):
    page = open_page(project, "next.html")
    expect(page.locator(".layers label")).to_contain_text(["Priority", "Long unvisited", "Likely species"])
    with page.expect_download() as download:
        page.get_by_role("link", name="Download all").click()
    squares = pd.read_csv(download.value.path())
    best = squares.iloc[0]
    assert squares["points"].is_monotonic_decreasing
    listed = squares.set_index("square").loc[page.locator("#next th a").all_inner_texts()]
    assert listed.groupby("region").size().tolist() == [5] * 4
    assert listed.groupby("region").apply(lambda rows: pdist(rows[["x", "y"]]).min()).min() > 3000
    assert reading_at(page, best["x"], best["y"]).startswith(f"{best['square']}: ")
    page.locator("#next").get_by_role("link", name=best["square"]).click()
    expect(page.locator(".reading")).to_contain_text(best["square"])


def test_the_reasons_to_visit_agree_with_the_records_and_the_cubes(project):
    squares = pd.read_csv(project / "results" / "report" / "where-to-look-next.csv").fillna({"likely_species": ""})
    assert not squares["likely_species"].str.contains(f"{SENSITIVE}|Rare").any()
    likely = squares[squares["likely_species"].str.contains(SCRIPT, regex=False)]
    assert len(likely) > 10
    at = {axis: xr.DataArray(likely[axis].to_numpy()) for axis in "xy"}
    maps = xr.open_zarr(project / "results" / "occupancy.zarr").sel(species=SCRIPT, year=2017).sel(at)
    assert (maps["psi"] >= 0.5).all()
    assert (maps["undetermined"] == 0).all()
    assert likely.merge(own_records(project), on=["x", "y"]).empty
    assert (squares.query("long_unvisited")["last_visit"].fillna(0) <= 2015).all()


def test_a_scheme_of_transects_is_sent_to_the_habitat_that_it_lacks(walks):
    squares = pd.read_csv(walks / "results" / "report" / "where-to-look-next.csv")
    moor = squares.dropna(subset="habitat")
    assert set(moor["habitat"]) == {"moor"}
    assert sorted(set(moor["y"])) == [336_500, 337_500, 338_500, 339_500]
    assert squares["habitat"][:100].notna().all()
    walked_for_the_rare_species = squares.query("x == 425_500 and y == 333_500")
    assert walked_for_the_rare_species["last_visit"].isna().tolist() == [True]
