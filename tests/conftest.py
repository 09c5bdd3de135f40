import os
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


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    report = yield
    if report.skipped and os.environ.get("VOLTINE_NO_SKIPS"):
        report.outcome, report.longrepr = "failed", f"Skipped, which VOLTINE_NO_SKIPS forbids: {report.longrepr}"
    return report
