import os
import subprocess
from pathlib import Path

import pytest

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)  # else each of hundreds of jobs would compile the package again

ROOT = Path(__file__).parents[1]


@pytest.fixture(scope="session")
def shared():
    folder = (ROOT / os.environ.get("VOLTINE_REFERENCE_DIR", "../shared")).resolve()
    if not (folder / "expected").is_dir():
        pytest.skip(f"no reference data in {folder}: set VOLTINE_REFERENCE_DIR")
    return folder


def is_in_workflow_folder(item):
    return item.path.is_relative_to(ROOT / "tests" / "workflow")


@pytest.fixture(scope="session", autouse=True)
def shared_jax_code(tmp_path_factory, worker_id):
    """Let the Bayesian fits of a test run share their compiled code, which takes longer to make than they do."""
    base = tmp_path_factory.getbasetemp()
    of_all_workers = base if worker_id == "master" else base.parent
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("JAX_COMPILATION_CACHE_DIR", str(of_all_workers / "jax"))
        patch.setenv("JAX_PERSISTENT_CACHE_MIN_COMPILE_TIME_SECS", "0")
        yield


def pytest_itemcollected(item):
    if is_in_workflow_folder(item):
        item.add_marker(pytest.mark.workflow)


def turn(item):
    """Return a number that is lower for the kinds of test that take longer."""
    if is_in_workflow_folder(item):
        return 0
    if item.get_closest_marker("workflow"):
        return 1
    if item.get_closest_marker("slow"):
        return 2
    return 3


@pytest.hookimpl(trylast=True)
def pytest_collection_modifyitems(config, items):
    """Put the longest tests first when there are several workers, so that the workers end together."""
    if hasattr(config, "workerinput"):
        items.sort(key=turn)


@pytest.hookimpl(wrapper=True)
def pytest_runtest_protocol(item):
    """Fail a test that starts Snakemake, itself or through a fixture, unless it has the mark `workflow`."""
    start = subprocess.Popen.__init__

    def start_unless_snakemake(process, args, *others, **keywords):
        words = [args] if isinstance(args, str | bytes | os.PathLike) else args
        if any(Path(part).name == "snakemake" for word in words for part in os.fsdecode(word).split()):
            pytest.fail("This test starts Snakemake. Mark it `workflow`, so that `make quick` leaves it out.")
        start(process, args, *others, **keywords)

    with pytest.MonkeyPatch.context() as patch:
        if not item.get_closest_marker("workflow"):
            patch.setattr(subprocess.Popen, "__init__", start_unless_snakemake)
        return (yield)


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    report = yield
    if report.skipped and os.environ.get("VOLTINE_NO_SKIPS"):
        report.outcome, report.longrepr = "failed", f"Skipped, which VOLTINE_NO_SKIPS forbids: {report.longrepr}"
    return report
