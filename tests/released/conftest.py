import json
from pathlib import Path

import pytest

RELEASES = sorted(Path(__file__).parent.glob("v[0-9]*"))


@pytest.fixture(scope="module", params=RELEASES, ids=lambda folder: folder.name)
def release(request):
    """The folder of what one release wrote."""
    return request.param


@pytest.fixture(scope="module")
def promised(release):
    return json.loads((release / "surface.json").read_text())
