"""The atlas's colours as colour-blind readers see them."""

from itertools import combinations

import numpy as np
import pytest

from voltine.report import maps, marks
from voltine.report.frames.dots import _BY_AGE, _OTHERS
from voltine.report.transects.places import _BY_VERDICT, _NEVER

# Machado, Oliveira and Fernandes (2009), at full severity, on linear RGB.
VISIONS = {
    "usual": np.eye(3),
    "protan": [[0.152286, 1.052583, -0.204868], [0.114503, 0.786281, 0.099216], [-0.003882, -0.048116, 1.051998]],
    "deutan": [[0.367322, 0.860646, -0.227968], [0.280085, 0.672501, 0.047413], [-0.011820, 0.042940, 0.968881]],
    "tritan": [[1.255528, -0.076749, -0.178779], [-0.078411, 0.930809, 0.147602], [0.004733, 0.691367, 0.303900]],
}
TO_XYZ = np.array([[0.4124, 0.3576, 0.1805], [0.2126, 0.7152, 0.0722], [0.0193, 0.1192, 0.9505]])
PLAINLY_DIFFERENT = 15
"""A distance in CIELAB, in which about 2 is just noticeable."""


@pytest.fixture(params=VISIONS)
def seen(request):
    def in_lab(colour):
        rgb = np.array(list(bytes.fromhex(colour.removeprefix("#")))) / 255
        linear = np.where(rgb < 0.04045, rgb / 12.92, ((rgb + 0.055) / 1.055) ** 2.4)
        x, y, z = np.cbrt(TO_XYZ @ (VISIONS[request.param] @ linear).clip(0, 1) / TO_XYZ.sum(axis=1))
        return np.array([116 * y - 16, 500 * (x - y), 200 * (y - z)])

    return in_lab


@pytest.mark.parametrize(
    "key",
    [(_OTHERS, *_BY_AGE), (_NEVER, *_BY_VERDICT.values()), maps.RECORDS_KEY, marks.stepped(np.array([999]), "")[0]],
    ids=["dots", "transects", "records", "steps"],
)
def test_marks_of_one_shape_differ_plainly_in_colour(seen, key):
    alike = [(one, other) for one, other in combinations(key, 2) if one.shape == other.shape]
    assert min(np.linalg.norm(seen(one.colour) - seen(other.colour)) for one, other in alike) > PLAINLY_DIFFERENT


@pytest.mark.parametrize("layer", ["psi", "error", "count", "colonisation"])
def test_a_scale_from_little_to_much_changes_steadily_in_lightness(seen, layer):
    steps = np.diff([seen(colour)[0] for colour in maps.SCALES[layer].key["colours"][::4]])
    assert len(set(np.sign(steps))) == 1


@pytest.mark.parametrize("layer", ["change", "ratio"])
def test_a_gain_differs_plainly_from_a_loss_of_the_same_size(seen, layer):
    colours = maps.SCALES[layer].key["colours"]
    distances = [np.linalg.norm(seen(colours[step]) - seen(colours[-1 - step])) for step in range(20)]
    assert min(distances) > PLAINLY_DIFFERENT
