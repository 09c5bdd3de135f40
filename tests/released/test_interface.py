"""Programs, command lines and configs that were written for a release still work."""

import functools
import re

import pytest

from tests.released.surface import INTERFACE, losses

pytestmark = pytest.mark.xdist_group("released_interface")


@functools.cache
def today(part):
    """Return today's description of a part of the interface, which is the same whichever release it is held to."""
    return INTERFACE[part]()


@pytest.mark.parametrize(
    "part", [pytest.param(part, marks=pytest.mark.slow) if part == "results" else part for part in INTERFACE]
)
def test_nothing_is_removed_or_renamed(promised, part):
    assert losses(promised[part], today(part)) == []


def test_the_manuals_programs_run(release):
    page, names = (release / "api.md.txt").read_text(encoding="utf-8"), {}
    for program in re.findall(r"^```python\n(.*?)^```", page, re.DOTALL | re.MULTILINE):
        exec(program, names)
    assert names["season"].status == "ok"
    assert names["occupancy"].status == "ok"
    # The programs simulate a fall of 10% a year.
    index = names["series"].index["index"].to_numpy()
    assert index[1:] / index[:-1] == pytest.approx(0.9, abs=0.06)
