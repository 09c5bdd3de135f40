import errno
from pathlib import Path

import msgpack
import numpy as np
import pandas as pd
import pytest
import rasterio
import rioxarray  # noqa: F401 (registers .rio)
import xarray as xr

from voltine import InputError
from voltine.covariates.grid import Grid
from voltine.store import FORMAT_VERSION, cubes, layers
from voltine.store.atomic import recorded_in, whole, write_bytes
from voltine.store.cache import ResultCache
from voltine.store.folder import ResultFolder, slug
from voltine.store.packing import digest, pack, unpack
from voltine.store.pruning import prune_results
from voltine.store.tables import read_table, write_table
from voltine.store.work.archive import Archive, write_archive

GRID = Grid.of_points("EPSG:3035", 500, np.array([4e6, 4.002e6, 4.001e6]), np.array([3e6, 3e6, 3.001e6]))


def test_packing_keeps_values_and_types():
    value = {"a": (1, [2.5, None]), 3: np.arange(6.0).reshape(2, 3), "names": np.array(["é", "007"], dtype=object)}
    np.testing.assert_equal(unpack(pack(value)), value)
    np.testing.assert_equal(vars(unpack(pack(GRID))), vars(GRID))
    table = pd.DataFrame({"site": ["007", None], "count": [1.0, np.nan]})
    pd.testing.assert_frame_equal(unpack(pack(table)), table)


def test_unpacking_builds_nothing_but_voltines_dataclasses():
    with pytest.raises(ValueError, match="not one of"):
        unpack(msgpack.packb(msgpack.ExtType(3, pack(["pathlib", "Path", {}]))))


def test_a_digest_sees_values_shapes_and_types_but_not_memory_layout():
    values = np.arange(6).reshape(2, 3)
    assert len({digest(one) for one in (values, values.reshape(3, 2), values + 1, values.astype(float))}) == 4
    assert digest(np.asfortranarray(values)) == digest(values)


@pytest.mark.parametrize(
    "damage",
    [
        lambda old: old[:-3],
        lambda old: old[:-1] + b"?",
        lambda old: b"",
        lambda old: old.replace(b"format ", b"format 9"),
    ],
)
def test_a_damaged_cache_entry_is_a_miss(tmp_path, damage):
    cache = ResultCache(tmp_path)
    cache.put("abcd", {"index": 0.5})
    assert cache.get("abcd") == {"index": 0.5}
    path = tmp_path / "ab" / "abcd"
    path.write_bytes(damage(path.read_bytes()))
    assert cache.get("abcd") is None


def test_pruning_keeps_the_entries_in_use(tmp_path):
    folder = ResultFolder(tmp_path)
    cache = ResultCache(folder.cache)
    with recorded_in(folder.manifest):
        write_bytes(folder.keys_in_use, b"aa1")
        for key in ("aa1", "aa2", "bb1"):
            cache.put(key, key)
    assert prune_results(folder, dry_run=True).n_entries == 2
    assert prune_results(folder).n_entries == 2
    assert [cache.get(key) for key in ("aa1", "aa2", "bb1")] == ["aa1", None, None]


def test_a_failed_write_leaves_the_old_file_and_no_litter(tmp_path):
    target = tmp_path / "table.csv"
    target.write_text("old")
    with pytest.raises(OSError, match="full"), whole(target) as draft:
        draft.write_text("half")
        raise OSError(errno.ENOSPC, "full")
    assert list(tmp_path.iterdir()) == [target]
    assert target.read_text() == "old"


def test_a_damaged_work_file_is_named(tmp_path):
    write_archive(tmp_path / "work.zip", [("years", [1, 2])])
    assert Archive(tmp_path / "work.zip")["years"] == [1, 2]
    (tmp_path / "work.zip").write_bytes(b"junk")
    with pytest.raises(InputError, match=r"work\.zip"):
        Archive(tmp_path / "work.zip")["years"]


def test_names_are_safe_in_spreadsheets_and_paths_and_come_back_unchanged(tmp_path):
    names = ["=1+1", "'=2", "-a", "NA", "007", 'a/b "c"', "..", "Æ"]
    write_table(tmp_path / "t.csv", pd.DataFrame({"species": names, "slope": -1.5}))
    assert (tmp_path / "t.csv").read_text().splitlines()[1:4] == ["'=1+1,-1.5", "''=2,-1.5", "'-a,-1.5"]
    assert read_table(tmp_path / "t.csv")["species"].tolist() == names
    assert len({slug(name) for name in names}) == len(names)
    assert all(Path(slug(name)).name.replace("-", "").isalnum() for name in names)


@pytest.mark.parametrize("chunk", [2048, 2])
def test_a_cube_opens_in_xarray_and_gdal_with_its_crs(tmp_path, monkeypatch, chunk):
    monkeypatch.setattr(layers, "_CHUNK", chunk)
    path, values = tmp_path / "cube.zarr", GRID.raster(np.array([0.25, 0.5, 0.0]))
    with cubes.new_cube(path, simulated=True) as cube:
        cube.add_grid(GRID)
        cube.add("year", ("year",), [0, 1])
        cube.layers("psi", ("year", "y", "x")).write((1,), values)
        assert not path.exists()
    opened = xr.open_zarr(path)
    assert opened["psi"].rio.crs.to_epsg() == 3035
    assert opened.attrs["voltine_format_version"] == FORMAT_VERSION
    assert opened["year"].values.tolist() == [0, 1]
    np.testing.assert_array_equal(opened["psi"], [values * np.nan, values])
    np.testing.assert_array_equal(layers.Layers.open(path, "psi").read((1,)), values)
    with rasterio.open(f'ZARR:"{path}":/psi:1') as raster:
        assert raster.crs.to_epsg() == 3035
        assert next(raster.sample([(4.001e6 + 1, 3.001e6 + 1)])) == [0.25]
