"""The national benchmark reports the room that a results folder really takes."""

from benchmarks.national import gigabytes_in


def test_a_map_that_is_linked_into_a_cube_counts_once(tmp_path):
    for name in ("work", "cube"):
        (tmp_path / name).mkdir()
    for name in ("map", "fit"):
        with (tmp_path / "work" / name).open("wb") as file:
            file.truncate(10_000_000)
    (tmp_path / "cube" / "map").hardlink_to(tmp_path / "work" / "map")
    assert gigabytes_in(tmp_path) == {"all": 0.02, "cube": 0.01, "work": 0.02}
