"""Follow "Adding to Voltine" in docs/architecture.md, on a copy of the package, and run the result.

The new files are in `added/`. Every change to a file that was already there is in `LISTINGS`, or is a rule.
"""

import json
import os
import shutil
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path

import openpyxl
import pandas as pd
import pytest
import rasterio
import xarray as xr

from validation.running import ROOT, demo_settings, run
from voltine.store.folder import slug

pytestmark = [pytest.mark.workflow, pytest.mark.xdist_group("extending")]
ADDED = Path(__file__).parent / "added"
PUBLIC, SENSITIVE = "Simulated 01", "Simulated 02"
SETTINGS = demo_settings(
    simulate={"species": 2, "years": 12, "cells": 400, "records": 12000, "transects": 10},
    counts=None,
    abundance=None,
    weather=None,
    species={"sensitive": [SENSITIVE]},
    bootstrap={"replicates": 30},
    reporting={"exclude": ["Background *"], "shortest_list": 2},
)


@dataclass(frozen=True)
class Listing:
    """One line that goes after another in a file, with the import that it needs."""

    file: str
    after: str
    line: str
    importing: str = ""


LISTINGS = [
    Listing(
        "occupancy/space_time/terms/registry.py",
        after="    SmoothSeason(),",
        line='    LateSeason(), LateSeason(name="winter", after_week=40),',
        importing="from voltine.occupancy.space_time.terms.late_season import LateSeason",
    ),
    Listing(
        "config/__init__.py",
        after="    nmixture: NMixture",
        line='    reporting: Reporting | None = Field(None, description="Reporting rates.")',
        importing="from voltine.config.reporting import Reporting",
    ),
    Listing(
        "analyses/registry.py",
        after="    bayesian.BAYESIAN,",
        line="    REPORTING,",
        importing="from voltine.analyses.reporting import REPORTING",
    ),
    Listing(
        "analyses/registry.py",
        after="    assessments.RED_LIST,",
        line="    BEST_YEARS,",
        importing="from voltine.analyses.best_years import BEST_YEARS",
    ),
]


def add_listing(package, listing):
    lines = (package / listing.file).read_text().splitlines()
    (place,) = [number for number, line in enumerate(lines) if line.startswith(listing.after)]
    lines.insert(place + 1, listing.line)
    first_import = next(number for number, line in enumerate(lines) if line.startswith("from voltine"))
    lines.insert(first_import, listing.importing)
    (package / listing.file).write_text("\n".join(lines) + "\n")


class Extended:
    """A copy of Voltine with the toys added, and a project that it runs."""

    def __init__(self, folder):
        self.code = folder / "code"
        self.project = folder / "project"
        self.results = self.project / "results"
        self.environment = os.environ | {"PYTHONPATH": str(self.code / "src")}
        for part in ("src", "workflow", "envs"):
            shutil.copytree(ROOT / part, self.code / part)
        shutil.copy(ROOT / "Snakefile", self.code)

        shutil.copytree(ADDED / "src", self.code / "src", dirs_exist_ok=True)
        for listing in LISTINGS:
            add_listing(self.code / "src" / "voltine", listing)
        for rules in (ADDED / "rules").iterdir():
            with (self.code / "workflow" / "rules" / rules.name).open("a") as file:
                file.write(rules.read_text())

    def run(self, settings):
        return run(self.project, settings, "--snakefile", str(self.code / "Snakefile"), cores=2, env=self.environment)

    def voltine(self, *arguments):
        line = [sys.executable, "-m", "voltine", *arguments]
        return subprocess.run(line, cwd=self.project, env=self.environment, capture_output=True, text=True)

    def table(self, name):
        return pd.read_csv(self.results / "tables" / f"{name}.csv")

    def page(self, name):
        return (self.results / "report" / name).read_text()

    def species_page(self, species):
        return self.page(f"species/{slug(species)}/index.html")


@pytest.fixture(scope="module")
def extended(tmp_path_factory):
    extended = Extended(tmp_path_factory.mktemp("extended"))
    extended.printed = extended.run(SETTINGS)
    exported = extended.voltine("export", "tables.xlsx", "--config", "config.yaml")
    assert exported.returncode == 0, exported.stderr
    return extended


def sheet(extended, name):
    rows = list(openpyxl.load_workbook(extended.project / "tables.xlsx", read_only=True)[name].values)
    return pd.DataFrame(rows[1:], columns=rows[0])


def test_the_toys_replace_no_file_and_edit_only_those_that_the_docs_name():
    new_files = [path.relative_to(ADDED) for path in (ADDED / "src").rglob("*") if path.suffix in (".py", ".html")]
    assert new_files
    assert [path for path in new_files if (ROOT / path).exists()] == []
    steps = (ROOT / "docs" / "architecture.md").read_text().split("## Adding to Voltine")[1].split("\n## ")[0]
    edited = [listing.file for listing in LISTINGS]
    edited += [f"workflow/rules/{rules.name}" for rules in (ADDED / "rules").iterdir()]
    assert [file for file in edited if f"`{file}`" not in steps] == []


def test_a_term_reaches_the_tables_and_the_workbook(extended):
    for parameters in (extended.table("occupancy_parameters"), sheet(extended, "occupancy_parameters")):
        late_season = parameters[parameters["parameter"] == "p:late_season"]
        assert late_season["species"].tolist() == [PUBLIC, SENSITIVE]
        assert late_season["se"].between(0.01, 1.9).all()  # its prior's is 2


def test_a_term_that_the_data_cannot_support_is_a_note_in_the_tables_and_the_atlas(extended):
    note = "no winter, as no visit was made after week 40"
    assert "p:winter" not in set(extended.table("occupancy_parameters")["parameter"])
    assert extended.table("occupancy_fits")["reason"].str.contains(note).tolist() == [True] * 24
    assert note in extended.species_page(PUBLIC)


def test_an_analysis_reaches_its_tables_and_the_workbook(extended):
    index = extended.table("reporting_index")
    fits = extended.table("reporting_fits")
    assert index.groupby("species").size().to_dict() == {PUBLIC: 12, SENSITIVE: 12}
    assert index["index"].tolist() == pytest.approx((fits["n_seen"] / fits["n_visits"]).tolist())
    assert set(index["data"]) == {"simulated"}
    assert sheet(extended, "reporting_index")["index"].tolist() == pytest.approx(index["index"].tolist())


@pytest.mark.parametrize("table", ["trends", "smoothed", "adequacy", "indicators", "red_list", "changes"])
def test_an_analysis_with_a_measure_is_assessed(extended, table):
    assert {"occupancy", "reporting"} <= set(extended.table(table)["measure"])


def test_an_analysis_reaches_the_atlas(extended):
    page = extended.species_page(PUBLIC)
    n_visits = extended.table("reporting_fits").query("species == @PUBLIC")["n_visits"].iloc[0]
    assert f">{n_visits:,}<" in page.split("<h2>How often it is reported</h2>")[1].split("</section>")[0]
    assert "its reporting rate" in page
    assert "<th>Reporting</th>" in extended.page("index.html")
    assert "A reporting rate is the share of visits" in extended.page("data.html")
    assert "The toy analysis in Voltine" in extended.page("data.html")


def test_an_analysis_with_maps_has_a_cube_a_layer_and_an_export(extended):
    expected = extended.table("reporting_index").query("species == @PUBLIC").iloc[-1]
    rate = xr.open_zarr(extended.results / "reporting.zarr")["rate"].sel(species=PUBLIC, year=expected["year"])
    assert float(rate.mean()) == pytest.approx(expected["index"], rel=1e-5)
    shown = json.loads(extended.species_page(PUBLIC).split("data-maps='")[1].split("'")[0])
    assert shown["layers"]["reporting"]["caption"] == "The share of visits"
    assert shown["timelines"]["reporting"]["frames"][-1]["images"]["psi"].startswith(f"{expected['year']}-psi-")
    which = ["--measure", "reporting", "--species", PUBLIC, "--year", str(expected["year"])]
    exported = extended.voltine("export", "rate.tif", "--config", "config.yaml", *which)
    assert exported.returncode == 0, exported.stderr
    with rasterio.open(extended.project / "rate.tif") as raster:
        assert raster.read(1, masked=True).mean() == pytest.approx(expected["index"], rel=1e-5)


def test_an_analysis_is_in_the_summary_and_the_provenance(extended):
    assert "Reporting rates: 2 of 2 species have an index." in extended.printed
    record = json.loads((extended.results / "provenance.json").read_text())
    assert record["config"]["reporting"]["shortest_list"] == 2


def test_a_table_reaches_its_file_the_workbook_and_the_atlas(extended):
    best = extended.table("best_years").query("species == @PUBLIC and measure == 'occupancy' and region == 'national'")
    series = extended.table("smoothed").merge(best[["measure", "species", "region"]])
    year = series["year"][series["smoothed"].idxmax()]
    assert best["year"].tolist() == [year]
    assert sheet(extended, "best_years")["year"].tolist() == extended.table("best_years")["year"].tolist()
    section = extended.species_page(PUBLIC).split("<h2>Best years</h2>")[1].split("</section>")[0]
    assert f'<td>occupancy</td><td>national</td><td class="figure">{year}</td>' in section
    assert "best year is the peak" in extended.page("data.html")


def test_a_new_section_is_kept_from_a_sensitive_species_page(extended):
    assert SENSITIVE in set(extended.table("best_years")["species"])
    page = extended.species_page(SENSITIVE)
    assert 'value="occupancy"' in page
    assert 'value="reporting"' not in page
    assert "Best years" not in page
    assert "How often it is reported" not in page


def test_an_analysis_is_checked_and_its_names_are_reserved(extended):
    config = (extended.project / "config.yaml").read_text()
    assert "shortest_list: 2" in config
    (extended.project / "faulty.yaml").write_text(config.replace("shortest_list: 2", "shortest_list: 99"))
    assert "reporting.shortest_list is 99" in extended.voltine("check", "faulty.yaml").stderr

    (extended.project / "elsewhere.yaml").write_text(config.replace("results: results\n", "results: elsewhere\n"))
    (extended.project / "elsewhere" / "tables").mkdir(parents=True)
    for name in ("reporting_fits.csv", "best_years.csv"):
        (extended.project / "elsewhere" / "tables" / name).write_text("mine")
    refusal = extended.voltine("check", "elsewhere.yaml").stderr
    assert "reporting_fits.csv" in refusal
    assert "best_years.csv" in refusal


def test_a_change_to_the_code_behind_a_page_rewrites_the_page(extended):
    """This reruns the shared project, so it comes last."""
    summary = extended.code / "src" / "voltine" / "report" / "summary.py"
    source = summary.read_text()
    assert source.count('sentence = f"') == 1
    summary.write_text(source.replace('sentence = f"', 'sentence = f"In short: '))
    assert "In short: " not in extended.species_page(PUBLIC)
    assert " 0 computed" in extended.run(SETTINGS)
    assert "In short: From" in extended.species_page(PUBLIC)
