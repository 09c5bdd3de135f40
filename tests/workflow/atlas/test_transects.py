"""The transects' pages in a real browser, and their upkeep."""

import re
import shutil

import pandas as pd
import pytest
from playwright.sync_api import expect

from tests.workflow.atlas.support import (
    OWN_NAME,
    OWN_PAGE,
    OWN_SITE,
    RARE,
    RISING,
    STEADY,
    SWAYED,
    WALK_SETTINGS,
    reading_at,
    screen_point,
    species_file,
    table,
)
from validation.running import run
from voltine.store.folder import site_file

pytestmark = pytest.mark.xdist_group("atlas")
OWN_PLACE = (320_500, 326_500)


def percent_in(cell):
    return float(re.match(r"[+−][\d,]+", cell.inner_text())[0].replace("−", "-").replace(",", ""))


def test_a_transect_is_found_by_its_name_code_or_square(walks, open_page):
    page = open_page(walks, "index.html")
    page.get_by_role("link", name="Transects").click()
    expect(page.locator("#sites li:visible")).to_have_count(24)
    for words in ("cote", "t03", "SJ2026 west"):
        page.fill("#site-search", words)
        expect(page.locator("#sites li:visible a")).to_have_text([OWN_NAME])
    page.locator("#sites li:visible a").click()
    expect(page.locator("h1")).to_have_text(OWN_NAME)


@pytest.mark.parametrize("start", ["sites/index.html", "index.html", f"{species_file(RISING)}#layer=transects"])
def test_a_transect_is_opened_from_a_map(walks, open_page, start):
    page = open_page(walks, start)
    assert reading_at(page, *OWN_PLACE).startswith(OWN_NAME)
    page.locator(".map > canvas").click(position=screen_point(page, *OWN_PLACE))
    expect(page.locator("h1")).to_have_text(OWN_NAME)


def test_a_tap_names_a_transect_and_its_link_opens_it(walks, open_page):
    page = open_page(walks, "sites/index.html", width=375, has_touch=True, is_mobile=True)
    page.locator(".map > canvas").tap(position=screen_point(page, *OWN_PLACE))
    page.locator(".reading a").tap()
    expect(page.locator("h1")).to_have_text(OWN_NAME)


def test_a_page_links_to_its_place_on_the_map_and_the_keyboard_leads_back(walks, open_page):
    page = open_page(walks, OWN_PAGE)
    page.get_by_role("link", name="See it on the map").click()
    expect(page.locator(".reading")).to_contain_text(OWN_NAME)
    page.locator(".map > canvas").press("Enter")
    expect(page.locator("h1")).to_have_text(OWN_NAME)


def test_a_page_has_its_best_years_and_missed_weeks(walks, open_page):
    page = open_page(walks, OWN_PAGE)
    expect(page.locator(".summary")).to_contain_text(
        "Counted in 9 years (2011–2020), on 123 walks. It has had 3 species"
    )
    expect(page.locator("#best-years")).to_contain_text("Its best year was 2015")
    expect(page.locator("#best-years rect")).to_have_count(9)
    missed = page.locator("#missed")
    expect(missed).to_contain_text(
        "In 2020 these have no walk: weeks 5–6 (29 Apr to 12 May), week 9 (27 May to 2 Jun)."
    )
    expect(missed).to_contain_text("It was not counted in 2013.")
    expect(missed.locator("rect.missed")).to_have_count(3)
    expect(missed.locator("rect.walked")).to_have_count(123)


def test_a_page_sets_each_species_trend_beside_its_region_s(walks, open_page):
    page = open_page(walks, site_file("T07"))
    rows = page.locator("#site-species tbody tr")
    expect(rows.locator("th")).to_have_count(3)
    expect(page.locator("#site-species thead")).to_contain_text("West, in the same years")
    cells = rows.filter(has_text=RISING).locator("td")
    trend = table(walks, "site_trends").query("site == 'T07' and species == @RISING").iloc[0]
    counts = pd.read_csv(walks / "counts.csv").query("site == 'T07' and species == @RISING")
    expect(cells.first).to_have_text(f"{counts['count'].sum():,}")
    expect(cells.nth(3).locator("svg")).to_be_visible()
    assert percent_in(cells.nth(4)) == round(trend["percent_change"])
    expect(cells.nth(4)).to_contain_text(trend["verdict"])
    assert percent_in(cells.nth(5)) == pytest.approx(100 * (1.1**9 - 1), abs=15)
    expect(rows.filter(has_text=SWAYED).locator(".flag")).to_have_text("⚠ one site sways it")
    rows.get_by_role("link", name=STEADY).click()
    expect(page.locator("h1")).to_have_text(STEADY)


def test_a_sensitive_species_and_its_own_transect_are_on_no_transect_s_page(walks):
    assert set(table(walks, "site_trends").query(f"species == '{RARE}'")["site"]) == {OWN_SITE, "T24"}
    report = walks / "results" / "report"
    of_sites = [path.read_text() for path in (report / "sites").iterdir()]
    assert len(of_sites) == 24 + 1
    assert not [text for text in of_sites if re.search("phengaris", text, re.IGNORECASE)]
    everything = [path for path in report.rglob("*") if path.is_file()]
    assert [path.name for path in everything if re.search("Secret Down|T24", path.read_text().split("iVBOR")[0])] == []


def test_a_rerun_keeps_the_unchanged_pages_and_the_pages_can_be_switched_off(walks, tmp_path):
    shutil.copytree(walks, tmp_path, dirs_exist_ok=True)
    report = tmp_path / "results" / "report"
    before = {path: path.stat().st_mtime_ns for path in (report / "sites").iterdir()}
    sites = tmp_path / "sites.csv"
    sites.write_text(sites.read_text().replace("Meadow 07", "Long Meadow"))
    run(tmp_path, WALK_SETTINGS)
    rewritten = {path for path, when in before.items() if path.stat().st_mtime_ns != when}
    assert rewritten == {report / "sites" / "index.html", report / site_file("T07")}

    run(tmp_path, WALK_SETTINGS | {"report": {"sites": False}})
    assert not (report / "sites").exists()
    left = [path.read_text() for path in report.rglob("*") if path.is_file()]
    assert not [text for text in left if "Meadow 01" in text or "sites/index.html" in text]
