import dataclasses

import numpy as np
import pandas as pd
import pytest

from voltine.abundance.result import AbundanceResult
from voltine.errors import InputError
from voltine.occupancy.result import OccupancyResult
from voltine.occupancy.space_time.result import SpaceTimeResult
from voltine.occupancy.yearly.result import YearCoefficients, YearlyResult
from voltine.store.work.archive import Archive, write_archive
from voltine.store.work.species import load_species, read_species, species_in, species_members

TABLE = pd.DataFrame({"year": [2020, 2021], "index": [0.25, 0.5]})
SHARED = dict.fromkeys(("index", "fits", "parameters", "models", "roc"), TABLE) | {
    "replicates": np.eye(2),
    "inside": None,
}
COEFFICIENTS = YearCoefficients(formula="~ north", coefficients=np.ones(2), covariance=np.eye(2))


@pytest.fixture
def work_file(tmp_path):
    results = [YearlyResult(**SHARED, by_year={2020: COEFFICIENTS}), SpaceTimeResult(**SHARED, posterior=None)]
    write_archive(tmp_path / "batch.zip", species_members(["Comma", "Wall"], results))
    return tmp_path / "batch.zip"


def test_each_result_comes_back_as_its_own_class(work_file):
    results = read_species([work_file], OccupancyResult)
    assert list(results) == species_in([work_file]) == ["Comma", "Wall"]
    assert isinstance(results["Comma"], YearlyResult)
    assert isinstance(results["Wall"], SpaceTimeResult)
    assert results["Comma"].by_year[2020].formula == "~ north"
    assert results["Wall"].posterior is None
    pd.testing.assert_frame_equal(results["Wall"].index, TABLE)


def test_a_result_of_another_class_is_refused(work_file):
    with pytest.raises(TypeError, match="YearlyResult for Comma, where AbundanceResult was expected"):
        read_species([work_file], AbundanceResult)


def test_only_the_species_and_fields_that_are_used_are_read(work_file, monkeypatch):
    read = []
    get = Archive.__getitem__
    monkeypatch.setattr(Archive, "__getitem__", lambda archive, name: read.append(name) or get(archive, name))
    (wall,) = read_species([work_file], OccupancyResult, among={"Wall"}).values()
    assert len(wall.fits) == 2
    assert read == ["species", "1/", "1/fits"]


def test_a_stored_result_cannot_be_changed(work_file):
    with pytest.raises((dataclasses.FrozenInstanceError, AttributeError)):
        read_species([work_file], OccupancyResult)["Wall"].fits = TABLE


def test_a_loaded_result_outlives_its_file(work_file):
    comma, _ = load_species([work_file], OccupancyResult)
    work_file.unlink()
    pd.testing.assert_frame_equal(comma.index, TABLE)


def test_a_work_file_that_lacks_a_member_says_how_to_make_it_again(tmp_path):
    write_archive(tmp_path / "batch.zip", [("species", ["Comma"])])
    with pytest.raises(InputError, match=r"batch\.zip cannot be read .* Delete it and run again"):
        read_species([tmp_path / "batch.zip"], OccupancyResult)
