"""A project whose records are all coarse, from `voltine check` to its atlas."""

import pytest

from tests.support import result_table, voltine_command
from validation.running import demo_settings, run
from voltine.config import parse
from voltine.config.maps import Simulation
from voltine.simulate.scheme import write_scheme
from voltine.store.folder import slug

pytestmark = pytest.mark.xdist_group("frescalo")
DEMO = demo_settings(whole=True)
SETTINGS = {
    "grid": DEMO["grid"],
    "land_cover": DEMO["land_cover"],
    "regions": DEMO["regions"],
    "records": DEMO["records"]["path"][1],
    "species": {"sensitive": ["Simulated 02"]},
    "occupancy": DEMO["occupancy"],
    "frescalo": {"exclude": DEMO["frescalo"]["exclude"]},
}


@pytest.fixture(scope="module")
def project(tmp_path_factory):
    folder = tmp_path_factory.mktemp("frescalo")
    small = {"species": 2, "years": 1, "cells": 40_000, "records": 100, "transects": 1, "old_atlas": {"steady": 25}}
    write_scheme(Simulation(folder=str(folder / "results" / "simulated"), **small), 1)
    (folder / "printed.txt").write_text(run(folder, SETTINGS, cores=1))
    return folder


def page(project, *parts):
    return project.joinpath("results", "report", *parts).read_text(encoding="utf-8")


def test_the_true_changes_are_found_and_no_row_is_lost(project):
    assert result_table(project, "frescalo_trends")["verdict"].tolist() == ["increase", "decline"]
    assert set(result_table(project, "cleaning").query("source == 'frescalo'")["reason"]) == {"kept"}
    assert "Frescalo: 1 increase, 1 decline" in (project / "printed.txt").read_text()
    assert "left out" not in (project / "printed.txt").read_text()


def test_the_default_periods_are_the_demos_and_their_effort_grows(project):
    effort = result_table(project, "frescalo_effort").groupby("period")["effort"].mean()
    assert effort.index.tolist() == [period.label for period in parse(DEMO).frescalo.given_periods()]
    assert effort.is_monotonic_increasing


def test_the_atlas_shows_it(project):
    front = page(project, "index.html")
    assert "no trends" not in front
    assert front.count("Map: effort in") == 4
    assert "Simulated 02" not in front.partition('id="frescalo"')[2].partition("</section>")[0]
    assert "▼ decline" in page(project, "species", slug("Simulated 02"), "index.html")
    assert "Hill, M. O. (2012)" in page(project, "data.html")


def test_the_check_approves(project):
    done = voltine_command(project, "check", "config.yaml")
    assert done.returncode == 0
    assert "Periods for Frescalo" in done.stdout
    assert "The inputs and the config can be used" in done.stdout
