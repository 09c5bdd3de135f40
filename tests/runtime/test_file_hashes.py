import pytest

from voltine.runtime.file_hashes import content_hashes


def mosaic(path, source):
    path.write_text(f'<VRTDataset><SourceFilename relativeToVRT="1">{source}</SourceFilename></VRTDataset>')


@pytest.mark.parametrize(
    ("source", "file"),
    [("tile.tif", "tile.tif"), ('NETCDF:"rain.nc":rain', "rain.nc"), ("/vsizip/tiles.zip/north/tile.tif", "tiles.zip")],
)
def test_a_mosaic_of_mosaics_is_followed_to_its_files(tmp_path, source, file):
    (tmp_path / file).write_bytes(b"pixels")
    mosaic(tmp_path / "inner.vrt", source)
    mosaic(tmp_path / "outer.vrt", "inner.vrt")
    assert set(content_hashes([tmp_path / "outer.vrt"])) == {
        str(tmp_path / name) for name in ("outer.vrt", "inner.vrt", file)
    }


def test_a_mosaic_that_names_itself_is_read_once(tmp_path):
    mosaic(tmp_path / "loop.vrt", "loop.vrt")
    assert list(content_hashes([tmp_path / "loop.vrt"])) == [str(tmp_path / "loop.vrt")]


def test_the_files_that_place_a_raster_are_part_of_it(tmp_path):
    names = ("map.tif", "map.tfw", "map.tif.aux.xml")
    for name in (*names, "other.tfw"):
        (tmp_path / name).write_text(name)
    assert set(content_hashes([tmp_path / "map.tif"])) == {str(tmp_path / name) for name in names}
