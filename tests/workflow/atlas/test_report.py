"""The front page, the regions' pages and the caveats, in a real browser."""

import io

import numpy as np
import pandas as pd
import pytest
from playwright.sync_api import expect

from tests.workflow.atlas.support import RISING, SCRIPT, STEADY, SWAYED, choose_layer, species_file, table

pytestmark = pytest.mark.xdist_group("atlas")


@pytest.mark.parametrize("width", [1280, 375])
def test_the_species_are_sorted_searched_and_opened(project, open_page, width):
    page = open_page(project, "index.html", width=width)
    for descending in (False, True):
        page.get_by_role("button", name="Change").first.click()
        cells = page.locator("#species tbody td:nth-child(3)").all()
        changes = [float(cell.get_attribute("data-sort")) for cell in cells]
        assert changes == sorted(set(changes), reverse=descending)
        assert len(changes) == 3
    page.get_by_role("link", name="Find a species").click()
    page.keyboard.type("<SCRIPT")
    expect(page.locator("#species tbody th:visible")).to_have_text([SCRIPT])
    page.locator("#species").get_by_role("link", name=SCRIPT).click()
    expect(page.locator("h1")).to_have_text(SCRIPT)
    expect(page.locator(".summary")).to_contain_text("From 2013 to 2017")
    page.get_by_role("link", name="Data and methods").click()
    text = page.inner_text("main")
    assert "out of season" in text
    assert "Dennis et al. 2017" in text
    assert "Matechou" not in text


def test_the_report_has_regions_filters_and_common_names(project, open_page):
    page = open_page(project, "index.html")
    expect(page.locator("main")).to_contain_text("This is the first run")
    page.get_by_role("link", name="South").click()
    rising = table(project, "trends").query("region == 'South' and verdict == 'increase'")
    page.select_option("#filter", "increase")
    expect(page.locator("#species tbody tr:visible")).to_have_count(rising["species"].nunique())
    page.select_option("#filter", "")
    page.locator("#species").get_by_role("link", name="<i>Rare</i> Blue").click()
    expect(page.locator("#region")).to_have_value("South")


def test_the_front_page_maps_all_the_records(project, open_page):
    page = open_page(project, "index.html")
    expect(page.locator(".layers label")).to_have_text(
        ["All records", "Species recorded", "Latest record", "Richness", "Transects"]
    )
    expect(page.locator(".note")).to_contain_text("records in")
    choose_layer(page, "Richness")
    expect(page.locator("output")).to_have_text("2017")


@pytest.mark.parametrize("width", [1280, 375])
def test_a_flagged_trend_has_its_reason_under_its_verdict(walks, open_page, width):
    check = table(walks, "checks").query("species == @SWAYED and check == 'one_site'").iloc[0]
    assert check["flagged"]
    page = open_page(walks, species_file(SWAYED), width=width)
    expect(page.locator(".summary")).to_contain_text("only with its caveat: one site sways it")
    rows = page.locator("[data-region=national] tbody tr")
    expect(rows.first).to_contain_text("▲ increase ⚠ caveat")
    expect(rows.nth(1)).to_contain_text(check["reason"])
    expect(rows.nth(1)).to_be_visible()
    page.locator(".by-region").get_by_role("button", name="East").click()
    expect(page.locator(".caveat:visible").first).to_contain_text("Caveat on the national trend: one site sways it")


def test_a_flagged_trend_s_chart_has_the_other_estimates(walks, open_page):
    checks = table(walks, "checks").query("species == @SWAYED").set_index("check")["value"]
    trend = table(walks, "trends").query("species == @SWAYED and region == 'national' and period == 'whole'")
    page = open_page(walks, species_file(SWAYED))
    figure = page.locator("[data-region=national] figure")
    expect(figure.locator(".chart .other")).to_have_count(2)
    expect(figure.locator(".key")).to_contain_text("without that site")
    drawn = pd.read_csv(io.StringIO(figure.locator(".chart").get_attribute("data-csv")))
    changes = 100 * (drawn.iloc[-1] / drawn.iloc[0] - 1)
    np.testing.assert_allclose(
        changes[["one_site", "second_estimate"]], checks[["one_site", "second_estimate"]], atol=0.3
    )
    assert changes["published_trend"] == pytest.approx(trend["percent_change"].item(), abs=0.3)


def test_a_sound_trend_has_no_caveat_and_no_other_line(walks, open_page):
    page = open_page(walks, species_file(STEADY))
    expect(page.locator("#trends .chart").first).to_be_visible()
    expect(page.locator("#trends").locator(".caveat, .flag, .other")).to_have_count(0)


@pytest.mark.parametrize("width", [1280, 375])
def test_a_flagged_trend_is_marked_among_the_winners_and_in_the_table(walks, open_page, width):
    page = open_page(walks, "index.html", width=width)
    for rows in (page.locator("ol li"), page.locator("#species tbody tr")):
        expect(rows.filter(has_text=SWAYED).locator(".flag:visible")).to_have_text("⚠ one site sways it")
        expect(rows.filter(has_text=RISING)).to_be_visible()
        expect(rows.filter(has_text=RISING).locator(".flag")).to_have_count(0)
