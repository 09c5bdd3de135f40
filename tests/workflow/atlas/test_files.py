"""The files of a small simulated scheme's atlas, and its exports."""

import json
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

from tests.workflow.atlas.support import SCRIPT, SETTINGS, picture
from validation.running import run
from voltine.store.folder import ResultFolder, slug
from voltine.store.work.records import Recorded

pytestmark = pytest.mark.xdist_group("atlas")


def test_the_second_estimates_of_a_sound_scheme_lie_within_its_trends_limits(project):
    tables = project / "results" / "tables"
    second = pd.read_csv(tables / "checks.csv").query("check == 'second_estimate'").dropna(subset="value")
    whole = pd.read_csv(tables / "trends.csv").query("region == 'national' and period == 'whole'")
    both = second.merge(whole, on=["measure", "species"])
    assert set(both["measure"]) == {"occupancy", "abundance"}
    assert not both["flagged"].any()
    of_counts = both[both["measure"] == "abundance"]
    assert of_counts["value"].between(of_counts["verdict_lower"], of_counts["verdict_upper"]).all()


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
    assert {picture(path).size for path in coarse} == {squares}
    assert {path.name for path in own.iterdir() if path not in coarse} == {"index.html"}
    (settings,) = map(json.loads, re.findall("data-maps='([^']*)'", (own / "index.html").read_text()))
    assert settings["place"]["km"] == 10
    frames = [frame for timeline in settings["timelines"].values() for frame in timeline["frames"]]
    assert {own / name for frame in frames for name in frame["images"].values()} == set(own.glob("*.js"))
    assert not any(frame["marks"] for frame in frames)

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
        (np.asarray(picture(next(report.glob(f"maps/{year}-visited*"))).convert("RGBA"))[..., 3] > 0).sum()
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
    assert max(picture(path).width for path in (pages / slug(SCRIPT)).glob("*.js")) < 20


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
