import ast
from pathlib import Path

import pytest

import voltine
from voltine.config.base import ConfigPart
from voltine.config.running import Bootstrap, Dask
from voltine.runtime.job import Job, NamedFiles, UndeclaredError
from voltine.store.folder import ResultFolder

PACKAGE = Path(voltine.__file__).parent


class Settings(ConfigPart):
    seed: int
    bootstrap: Bootstrap


def job_with(config_keys):
    inputs = {"counts": [Path("counts.zip")], "covariates": [], "parts": [Path("a.zip"), Path("b.zip")]}
    return Job(
        rule="toy",
        inputs=NamedFiles("the inputs of the rule toy", inputs),
        outputs=NamedFiles("the outputs of the rule toy", {}),
        config_keys=config_keys,
        simulated=False,
        folder=ResultFolder("results"),
        dask=Dask(),
    )


def test_a_stage_gets_the_keys_that_it_asks_for_and_no_others():
    settings = job_with({"seed": 4, "bootstrap": {"replicates": 7}, "cubes": {}}).settings(Settings)
    assert settings.seed == 4
    assert settings.bootstrap.replicates == 7
    assert not hasattr(settings, "cubes")


def test_a_key_that_the_rule_does_not_list_is_named():
    with pytest.raises(UndeclaredError, match="The rule toy must list 'bootstrap'"):
        job_with({"seed": 4}).settings(Settings)


def test_an_input_that_a_run_lacks_is_told_from_one_that_the_rule_does_not_name():
    inputs = job_with({}).inputs
    assert inputs.optional("counts") == Path("counts.zip")
    assert inputs.optional("covariates") is None
    with pytest.raises(UndeclaredError, match="'records' is not among the inputs of the rule toy"):
        inputs.optional("records")
    with pytest.raises(UndeclaredError, match="must be one file, and there are 2"):
        inputs.one("parts")


def paths_made_from_the_folder(source):
    """The calls such as `job.folder.archive("counts")`, which find a file that no rule has named."""
    calls = [node.func for node in ast.walk(ast.parse(source)) if isinstance(node, ast.Call)]
    methods = [call for call in calls if isinstance(call, ast.Attribute)]
    of_folder = [method for method in methods if "folder" in ast.unparse(method.value)]
    return [ast.unparse(method) for method in of_folder if method.attr in ("archive", "table", "cube", "contents")]


def test_stages_find_work_files_tables_and_cubes_only_through_their_rules():
    assert paths_made_from_the_folder('job.folder.archive("counts")') == ["job.folder.archive"]
    for part in ("stages", "report", "store/work"):
        files = sorted((PACKAGE / part).rglob("*.py"))
        assert files
        for file in files:
            assert paths_made_from_the_folder(file.read_text()) == [], file
