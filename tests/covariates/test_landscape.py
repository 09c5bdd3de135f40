import numpy as np

from voltine.covariates.landscape import Covariate, Landscape
from voltine.store.packing import digest


def landscape(values, reference=None):
    covariate = Covariate("height", np.array(values, np.float32), reference)
    return Landscape(lambda name: covariate, len(values), reference)


def test_a_covariate_is_standardised_as_a_number_but_not_as_a_label():
    heights = landscape([1, 3, np.nan, 3, 1, 7])
    np.testing.assert_allclose(heights.columns("~ height").matrix[:, 1], np.array([-2, 0, 0, 0, -2, 4]) / np.sqrt(6))
    assert heights.columns("~ C(height)").names == ("Intercept", "C(height)[T.3.0]", "C(height)[T.7.0]")
    assert heights.notes("~ height") == ["height is missing in 1 of 6 rows, which take its typical value"]


def test_new_cells_change_neither_the_design_nor_the_identity_of_the_reference_cells():
    before, after = landscape([1, 2, 6], np.arange(3)), landscape([50, 1, 2, 6], np.arange(1, 4))
    np.testing.assert_array_equal(before.columns("~ height").matrix, after.columns("~ height").matrix[1:])
    key = digest(before.identity(["height"], np.array([0, 2])))
    assert key == digest(after.identity(["height"], np.array([1, 3])))
    assert key != digest(after.identity(["height"], np.array([0, 3])))
