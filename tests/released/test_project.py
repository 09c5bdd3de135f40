"""A project that a release's `voltine init` wrote still runs, and gives all the outputs that it gave then."""

import pandas as pd
import pytest
import xarray as xr

from tests.released.running import SMALL_CONFIG, run, run_project
from tests.released.surface import OUTPUTS, losses, tables

pytestmark = [pytest.mark.workflow, pytest.mark.xdist_group("released_project")]


@pytest.fixture(scope="module")
def project(release, tmp_path_factory):
    folder = tmp_path_factory.mktemp("project")
    run_project(release, folder)
    return folder


@pytest.mark.parametrize("part", OUTPUTS)
def test_no_output_is_removed_or_renamed(project, promised, part):
    assert losses(promised[part], OUTPUTS[part](project / "results")) == []


def test_every_species_has_indices_and_is_in_the_atlas(project):
    for measure in ("occupancy", "abundance"):
        index = pd.read_csv(project / "results" / "tables" / f"{measure}_index.csv").query("region == 'national'")
        assert index.groupby("species")["index"].count().to_dict() == {"Simulated 01": 5, "Simulated 02": 5}
    atlas = (project / "results" / "report" / "index.html").read_text(encoding="utf-8")
    assert [name for name in ("Simulated 01", "Simulated 02") if name not in atlas] == []


def test_the_last_column_still_says_that_results_are_simulated(project, promised):
    labelled = [name for name, columns in promised["tables"].items() if columns[-1] == "data"]
    today = tables(project / "results")
    assert {name: today[name][-1] for name in labelled} == dict.fromkeys(labelled, "data")


def test_regions_are_still_named_in_an_attribute(project):
    names = xr.open_zarr(project / "results" / "covariates.zarr", chunks=None)["region"].attrs["names"]
    index = pd.read_csv(project / "results" / "tables" / "occupancy_index.csv")
    assert {"national", *names} == set(index["region"])


def test_the_cluster_profile_finds_nothing_left_to_do(project):
    locally = ("--profile", "profiles/slurm", "--executor", "local", "--cores", 1)
    assert "Nothing to be done" in run(project, "snakemake", *locally, *SMALL_CONFIG)
