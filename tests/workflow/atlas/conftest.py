import os
import shutil

import pytest
from playwright.sync_api import sync_playwright

from tests.workflow.atlas.support import SENSITIVE, SETTINGS, WALK_SETTINGS, write_walks
from validation.running import run
from voltine.config.maps import Simulation
from voltine.simulate.scheme import write_scheme


@pytest.fixture(scope="session")
def project(tmp_path_factory):
    folder = tmp_path_factory.mktemp("atlas")
    simulated = str(folder / "results" / "simulated")
    write_scheme(Simulation(folder=simulated, species=3, years=5, cells=3000, records=30_000, transects=60), 1)
    (folder / "names.csv").write_text(f"species,common name\n{SENSITIVE},<i>Rare</i> Blue\n")
    run(folder, SETTINGS)
    return folder


@pytest.fixture(scope="session")
def walks(tmp_path_factory):
    folder = tmp_path_factory.mktemp("walks")
    write_walks(folder)
    run(folder, WALK_SETTINGS)
    return folder


@pytest.fixture(scope="module")
def browser():
    names = (os.environ.get("VOLTINE_BROWSER", "chromium"), "chromium-browser", "google-chrome")
    program = next(filter(None, map(shutil.which, names)), None)
    if not program:
        pytest.skip("no Chromium on PATH: set VOLTINE_BROWSER")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program)


@pytest.fixture
def open_page(browser):
    """Open pages of an atlas. The test fails if any has an error, opens a dialog or asks anything of a network."""
    trouble = []
    pages = []

    def note_request(request):
        if not request.url.startswith(("file:", "data:", "blob:")):
            trouble.append(request.url)

    def note_failure(request):
        if "ERR_ABORTED" not in request.failure:  # as a download, or a link that is followed, ends a request
            trouble.append(request.url)

    def opened(folder, name, *, width=1280, **options):
        page = browser.new_page(viewport={"width": width, "height": 800}, **options)
        pages.append(page)
        page.on("console", lambda message: trouble.append(message.text))
        page.on("request", note_request)
        page.on("requestfailed", note_failure)
        for event in ("pageerror", "dialog"):
            page.on(event, lambda what: trouble.append(what))
        page.goto(f"{(folder / 'results' / 'report').as_uri()}/{name}")
        if page.locator("#map").count():
            page.wait_for_selector("canvas[data-drawn*=' ']")
        return page

    yield opened
    assert trouble == []
    for page in pages:
        page.close()
