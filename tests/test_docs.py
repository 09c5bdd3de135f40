"""The manual's examples run, and its references match the product."""

import inspect
import re
import runpy
from pathlib import Path

import pytest
import yaml

import voltine
from voltine.analyses.registry import DECLARATIONS
from voltine.assessment.trend_checks.registry import TITLES
from voltine.config import parse

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(), re.DOTALL | re.MULTILINE)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere_and_config_examples_are_valid(page):
    targets = re.findall(r"\]\(([^)#:]+)(?:#[^)]*)?\)", page.read_text())
    assert [target for target in targets if not (page.parent / target).exists()] == []
    for block in blocks(page, "yaml"):
        assert parse({"records": "records.csv", "counts": "counts.csv"} | yaml.safe_load(block)).results


def anchors(page):
    """Return the anchor that GitHub gives to each of a page's headings."""
    prose = re.sub(r"^```.*?^```", "", page.read_text(), flags=re.DOTALL | re.MULTILINE)
    headings = re.findall(r"^#+ (.*)", prose, re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_to_sections_lead_to_a_heading(page):
    links = re.findall(r"\]\(([^)#:]*)#([^)]*)\)", page.read_text())
    broken = [f"{name}#{anchor}" for name, anchor in links if anchor not in anchors(page.parent / (name or page.name))]
    assert broken == []


def test_every_worked_example_can_be_reached_from_the_first_page():
    linked = set(re.findall(r"examples\.md#([\w-]+)", (ROOT / "docs" / "which-data.md").read_text()))
    introduction = {"worked-examples", "running-an-example", "reading-a-trend"}
    assert anchors(ROOT / "docs" / "examples.md") - introduction == linked


def test_the_readme_leads_to_every_page():
    readme = (ROOT / "README.md").read_text()
    assert [page.name for page in PAGES[1:] if f"(docs/{page.name})" not in readme] == []


def test_the_api_examples_run_and_every_public_name_is_described():
    page, names = ROOT / "docs" / "api.md", {}
    for block in blocks(page, "python"):
        exec(block, names)
    assert names["season"].status == "ok"
    assert names["occupancy"].status == "ok"
    assert [name for name in voltine.__all__ if f"`{name}" not in page.read_text()] == []
    assert [name for name in voltine.__all__ if not getattr(voltine, name)] == []


@pytest.mark.parametrize("name", [name for name in voltine.__all__ if inspect.isfunction(getattr(voltine, name))])
def test_a_public_function_documents_each_argument_and_its_result(name):
    function = getattr(voltine, name)
    arguments, _, result = inspect.getdoc(function).partition("\nArgs:\n")[2].partition("\nReturns:\n")
    assert re.findall(r"^    (\w+): ", arguments, re.MULTILINE) == list(inspect.signature(function).parameters)
    assert result.strip()


def test_every_table_is_described():
    names = [f"{table}.csv" for declaration in DECLARATIONS for table in declaration.tables]
    assert [name for name in names if name not in (ROOT / "docs" / "outputs.md").read_text()] == []


def test_the_generated_references_are_current():
    generated = runpy.run_path(str(ROOT / "docs" / "generate.py"))["files"]()
    assert [path.name for path, text in generated.items() if path.read_text(encoding="utf-8") != text] == []


def test_the_architecture_names_files_that_exist():
    named = re.findall(r"`(\w+/[\w/.]*)`", (ROOT / "docs" / "architecture.md").read_text())
    files = [
        path.as_posix() + "/" * path.is_dir()
        for top in ("src", "tests", "workflow")
        for path in (ROOT / top).rglob("*")
    ]
    assert len(named) > 30
    assert [
        name for name in named if not (ROOT / name).exists() and not any(file.endswith(f"/{name}") for file in files)
    ] == []


def test_every_check_is_described():
    assert [name for name in TITLES if f"| `{name}` |" not in (ROOT / "docs" / "checks.md").read_text()] == []
