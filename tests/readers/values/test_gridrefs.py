import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.readers.support import SEEDED
from voltine.readers.values.gridrefs import GRIDS, parse_gridrefs

CORNERS = {"SV": (0, 0), "TQ": (5, 1), "NN": (2, 7), "HU": (4, 11), "OV": (5, 5), "J": (3, 3), "WV": (5, 54)}


def square(text):
    found = parse_gridrefs(pd.Series([text], dtype=str))
    return (GRIDS[found.grid[0]], found.x[0], found.y[0], found.size[0]) if found.grid[0] >= 0 else None


@SEEDED
@given(
    st.sampled_from(sorted(CORNERS)),
    st.integers(0, 99_999),
    st.integers(0, 99_999),
    st.integers(1, 5),
    st.sampled_from(["", " "]),
)
def test_a_square_holds_the_point_that_it_was_made_from(letters, east, north, digits, space):
    _, x, y, size = square(space.join([letters.lower(), f"{east:05}"[:digits], f"{north:05}"[:digits]]))
    assert size == 10 ** (5 - digits)
    for centre, corner, offset in zip((x, y), CORNERS[letters], (east, north), strict=True):
        assert centre - size / 2 <= corner * 100_000 + offset < centre + size / 2


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("SD67F", ("EPSG:27700", 363_000, 471_000, 2000)),
        ("SD67Z", ("EPSG:27700", 369_000, 479_000, 2000)),
        ("SD67NW", ("EPSG:27700", 362_500, 477_500, 5000)),
        ("SD", ("EPSG:27700", 350_000, 450_000, 100_000)),
        ("J4135", ("EPSG:29903", 341_500, 335_500, 1000)),
        ("WA564073", ("EPSG:23030", 556_450, 5_507_350, 100)),
    ],
)
def test_known_squares(text, expected):
    assert square(text) == expected


@pytest.mark.parametrize("text", ["", "TL218", "TL 218 1", "ZZ2181", "SD67O", "SD6370F", "2181", "TL" + "1" * 30])
def test_faulty_references_are_not_read(text):
    assert square(text) is None
