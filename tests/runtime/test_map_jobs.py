"""A toy analysis's maps go from its declaration to a cube and to a page's frames, through the shared code alone."""

import base64
import io
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from PIL import Image

from voltine.analyses.declarations import Maps, MapVariable, change_with_limits
from voltine.analyses.dynamic import DYNAMIC
from voltine.config.running import Dask
from voltine.config.tables import Species
from voltine.covariates.grid import Grid
from voltine.errors import InputError
from voltine.inference.map_values import ChangeMaps
from voltine.report.frames.atlas_maps import AtlasMaps
from voltine.report.frames.cubes import FinishedCube
from voltine.runtime.cube_jobs import write_cube
from voltine.runtime.job import Job, NamedFiles
from voltine.runtime.map_jobs import MapBatch
from voltine.store.atomic import recorded_in
from voltine.store.folder import ResultFolder
from voltine.store.work.maps import MapLayout, read_cube_contents

GRID = Grid("EPSG:27700", 1000, west=0, north=20_000, width=30, height=20, cells=np.arange(600))
IS_WEST = GRID.centres()[0] < 10_000
UNKNOWN = (200, 200, 200)
UNCLEAR = (190, 190, 190)
TOY = replace(
    DYNAMIC,
    maps=Maps(
        variables=(
            MapVariable(name="chance", meaning="chance of a colony", units="1", layer="psi", greyed_by="unsure"),
            MapVariable(name="unsure", meaning="1 in the west", dtype="int8"),
            *change_with_limits("change in the chance", units="1", layer="change"),
        )
    ),
)
CHANCES = {"Aglais io": {2001: 0.25, 2003: 0.75}, "Phengaris arion": {2001: 0.5, 2002: 0.5, 2003: 0.125}}


@dataclass(frozen=True)
class ToyMaps:
    chance: np.ndarray
    unsure: np.ndarray


def job_in(folder, *, inputs, outputs, species=()):
    return Job(
        rule="toy",
        inputs=NamedFiles("the inputs", inputs),
        outputs=NamedFiles("the outputs", outputs),
        config_keys={},
        simulated=False,
        folder=folder,
        dask=Dask(),
        species=list(species),
    )


def draw(folder, chances):
    """Run the stage of maps, and return the species and times that it had to draw."""
    drawn = []

    def map_year(species, year):
        drawn.append((species, year))
        return ToyMaps(chance=np.full(600, chances[species][year]), unsure=IS_WEST)

    def map_change(species):
        drawn.append((species, "whole"))
        change = np.full(600, chances[species][2003] - chances[species][2001])
        reach = np.where(IS_WEST, 0.9, 0.01)
        return ChangeMaps(change=change, change_lower=change - reach, change_upper=change + reach)

    job = job_in(folder, inputs={}, outputs={"maps": [folder.archive("part")]}, species=chances)
    with recorded_in(folder.manifest):
        batch = MapBatch(job, TOY, MapLayout(grid=GRID), stage=MapBatch.__module__)
        for species, by_year in chances.items():
            for year, chance in by_year.items():
                batch.draw_year(species, year, inputs=chance, maps=lambda s=species, y=year: map_year(s, y))
            batch.add_periods(species, {"whole": (2001, 2003)})
            ends = by_year[2001], by_year[2003]
            batch.draw_period(species, "whole", inputs=ends, maps=lambda s=species: map_change(s))
        batch.write()
    return drawn


def join(folder):
    outputs = {"cube": [folder.cube("toy")], "contents": [folder.archive("contents")]}
    job = job_in(folder, inputs={"parts": [folder.archive("part")]}, outputs=outputs)
    with recorded_in(folder.manifest):
        write_cube(job, TOY, [pd.DataFrame({"year": list(years), "status": "ok"}) for years in CHANCES.values()])


@pytest.fixture
def folder(tmp_path):
    folder = ResultFolder(tmp_path)
    draw(folder, CHANCES)
    join(folder)
    return folder


def atlas_of(folder, *, all_coarse=False):
    cube = FinishedCube(folder.cube("toy"), read_cube_contents(folder.archive("contents")), TOY.maps)
    return AtlasMaps(folder, GRID, {"toy": cube}, None, Species(), all_coarse=all_coarse)


def picture(folder, species, file):
    script = (folder.species_page(species).parent / file).read_text()
    return Image.open(io.BytesIO(base64.b64decode(script.split('"')[3]))).convert("RGB")


def test_the_cube_has_the_declared_variables(folder):
    cube = xr.open_zarr(folder.cube("toy"), chunks=None)
    peacock = cube.sel(species="Aglais io")
    assert cube["chance"].attrs["long_name"] == "chance of a colony"
    assert cube["chance"].attrs["units"] == "1"
    assert "units" not in cube["unsure"].attrs
    assert peacock["status"].values.tolist() == ["ok", "no_data", "ok"]
    np.testing.assert_array_equal(peacock["chance"][:, 0, 0], [0.25, np.nan, 0.75])
    np.testing.assert_array_equal(peacock["unsure"].sel(year=2001).values.ravel(), IS_WEST)
    np.testing.assert_array_equal(cube["change"].sel(period="whole")[:, 0, 0], [0.5, -0.375])
    np.testing.assert_allclose(peacock["change_lower"][0, 0, -1], 0.49)
    assert peacock["period_last_year"].values.tolist() == [2003]


def test_a_rerun_draws_only_the_maps_whose_inputs_changed_and_drops_the_old_ones(folder):
    n_sets = len(list(folder.maps.glob("*/*/*")))
    assert draw(folder, CHANCES) == []
    revised = CHANCES | {"Aglais io": {2001: 0.25, 2003: 1.0}}
    assert draw(folder, revised) == [("Aglais io", 2003), ("Aglais io", "whole")]
    assert len(list(folder.maps.glob("*/*/*"))) == n_sets


def test_a_map_that_was_changed_through_the_cube_is_refused_and_then_drawn_again(folder):
    (folder.cube("toy") / "chance" / "0/0/0/0").write_bytes(b"damaged")
    with pytest.raises(InputError, match="missing or damaged"):
        join(folder)
    assert draw(folder, CHANCES) == [("Aglais io", 2001)]


def test_the_declared_layers_become_frames(folder):
    atlas = atlas_of(folder)
    quality = pd.DataFrame({"year": [2001, 2002], "reason": [np.nan, "it rained"]})
    years = atlas.by_year("toy", "Aglais io", None, quality, is_sensitive=False)
    assert [frame.year for frame in years] == [2001, 2002, 2003]
    assert [list(frame.images) for frame in years] == [["psi"], [], ["psi"]]
    assert [frame.note for frame in years] == ["", "No map: it rained.", ""]
    (change,) = atlas.by_period("toy", "Aglais io", is_sensitive=False)
    assert change.year == "2001 to 2003"
    assert list(change.images) == ["change", "change_lower", "change_upper"]
    for file, in_the_west in ((years[0].images["psi"], UNKNOWN), (change.images["change"], UNCLEAR)):
        image = picture(folder, "Aglais io", file)
        assert image.size == (30, 20)
        assert image.getpixel((0, 0)) == in_the_west
        assert image.getpixel((29, 0)) not in (UNKNOWN, UNCLEAR)


@pytest.mark.parametrize(("is_sensitive", "all_coarse"), [(True, False), (False, True)])
def test_every_layer_is_coarse_for_a_sensitive_species_or_a_grid_that_follows_one(folder, is_sensitive, all_coarse):
    atlas = atlas_of(folder, all_coarse=all_coarse)
    atlas.by_year("toy", "Phengaris arion", None, None, is_sensitive=is_sensitive)
    atlas.by_period("toy", "Phengaris arion", is_sensitive=is_sensitive)
    files = folder.species_page("Phengaris arion").parent.iterdir()
    assert [picture(folder, "Phengaris arion", file.name).size for file in files] == [(3, 2)] * 6


def test_a_faulty_declaration_is_named(folder):
    with pytest.raises(TypeError, match="greyed by 'doubt'"):
        Maps(variables=(MapVariable(name="chance", meaning="", greyed_by="doubt"),))
    with pytest.raises(TypeError, match="must be float32"):
        MapVariable(name="flag", meaning="", dtype="int8", layer="psi")
    unknown_layer = Maps(variables=(MapVariable(name="chance", meaning="", layer="rainbow"),))
    with pytest.raises(LookupError, match="names the layer 'rainbow'"):
        FinishedCube(folder.cube("toy"), read_cube_contents(folder.archive("contents")), unknown_layer)
