"""Every kind of page on a phone, on paper, by keyboard and under an automated check of accessibility."""

import re

import pytest
from axe_playwright_python.sync_playwright import Axe
from playwright.sync_api import expect

from tests.workflow.atlas.support import SCRIPT, SWAYED, kinds_of_page, species_file

pytestmark = pytest.mark.xdist_group("atlas")
A4_WIDTH = 688
"""The CSS pixels between the margins."""


@pytest.fixture(params=[("project", SCRIPT), ("walks", SWAYED)], ids=["records and counts", "counts"])
def atlas(request):
    fixture, species = request.param
    folder = request.getfixturevalue(fixture)
    return folder, kinds_of_page(folder, species)


def serious_faults(page):
    violations = Axe().run(page, options={"preload": False}).response["violations"]
    serious = [one for one in violations if one["impact"] in ("serious", "critical")]
    return [(one["id"], one["nodes"][0]["html"][:200]) for one in serious]


@pytest.mark.parametrize("width", [1280, 375])
def test_every_kind_of_page_fits_the_screen_and_has_no_serious_fault(atlas, open_page, width):
    folder, names = atlas
    for name in names:
        page = open_page(folder, name, width=width)
        page.evaluate("document.querySelector('details')?.setAttribute('open', '')")
        assert page.evaluate("document.documentElement.scrollWidth") <= width, name
        assert serious_faults(page) == [], name


def test_a_table_that_a_phone_cuts_short_says_so(project, open_page):
    page = open_page(project, species_file(SCRIPT), width=375)
    expect(page.locator(".scroll[tabindex]").first).to_be_visible()
    describe = "(box) => [box.scrollWidth > box.clientWidth, getComputedStyle(box, '::before').content]"
    boxes = [box.evaluate(describe) for box in page.locator(".scroll:visible").all()]
    assert {(is_cut, "goes on" in note) for is_cut, note in boxes} == {(True, True), (False, False)}


def test_a_phone_shows_a_species_trends_and_the_squares_to_visit_whole(atlas, open_page):
    folder, names = atlas
    for name, tables in [(names[-1], ".series table, .by-region"), ("next.html", "#next")]:
        page = open_page(folder, name, width=375)
        overflow = "(tables) => tables.map(({ parentElement: box }) => box.scrollWidth - box.clientWidth)"
        assert set(page.locator(tables).evaluate_all(overflow)) == {0}, name


def test_the_check_of_accessibility_can_fail(walks, open_page):
    page = open_page(walks, "sites/index.html")
    page.evaluate("document.querySelector('[type=range]').hidden = false")
    page.evaluate("document.querySelector('[type=range]').removeAttribute('aria-label')")
    assert [rule for rule, _ in serious_faults(page)] == ["label"]


def test_every_kind_of_page_prints_within_the_paper_and_without_its_controls(atlas, open_page):
    folder, names = atlas
    for name in names:
        page = open_page(folder, name, width=A4_WIDTH)
        page.emulate_media(media="print")
        assert page.evaluate("document.documentElement.scrollWidth") <= A4_WIDTH, name
        expect(page.locator("nav, input, select, .tools, .downloads").locator("visible=true")).to_have_count(0)
        expect(page.locator(".map > canvas:visible")).to_have_count(page.locator("#map").count())
        n_sheets = len(re.findall(rb"/Type /Page\b", page.pdf(format="A4")))
        assert 1 <= n_sheets <= 5, name


def test_the_map_works_by_keyboard_alone(project, open_page):
    page = open_page(project, species_file(SCRIPT))
    drawn = page.locator("canvas[data-drawn]")
    for key in ("Tab", "Enter", "Tab", "ArrowRight"):  # skip to the content, and take the next layer
        page.keyboard.press(key)
    expect(drawn).to_have_attribute("data-drawn", "error 2017")
    page.keyboard.press("Tab")
    page.keyboard.press("ArrowLeft")
    expect(drawn).to_have_attribute("data-drawn", "error 2016")
    page.keyboard.press("Tab")
    page.keyboard.press("Tab")
    expect(drawn).to_be_focused()
    eastings = []
    for _ in range(2):
        page.keyboard.press("ArrowRight")
        eastings.append(int(re.search(r"at (\d+)", page.locator(".reading").inner_text())[1]))
    assert eastings[1] > eastings[0]
