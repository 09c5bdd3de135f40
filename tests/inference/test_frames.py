"""The checks of the Python API's tables, and the tables that it hands back."""

import contextlib

import numpy as np
import pandas as pd
import pytest

from voltine.errors import InputError
from voltine.inference.frames import detections, parameter_table


def table():
    return parameter_table(("a", "b"), np.array([1.0, 2.0]), np.array([0.1, np.nan]))


def test_a_table_of_parameters_is_an_ordinary_table_which_shares_nothing_with_the_next():
    expected = pd.DataFrame({"parameter": ["a", "b"], "estimate": [1.0, 2.0], "se": [0.1, np.nan]})
    changed = table()
    pd.testing.assert_frame_equal(changed, expected, check_index_type=True, check_column_type=True)
    changed.loc[0] = ["c", 5.0, 6.0]
    changed.columns.name = "column"
    changed["z"] = changed["estimate"] / changed["se"]
    with contextlib.suppress(ValueError):  # later versions of pandas refuse this
        table().columns.values[0] = "name"
    pd.testing.assert_frame_equal(table(), expected)


def test_a_table_of_no_parameters_has_its_columns():
    empty = parameter_table([], np.zeros(0), np.zeros(0))
    pd.testing.assert_frame_equal(empty, table().head(0))


@pytest.mark.parametrize("dtype", [float, object, "Int64", "boolean"])
def test_a_blank_detection_is_no_visit(dtype):
    visits = pd.DataFrame({"detected": pd.Series([1, None, 0], dtype=dtype)})
    np.testing.assert_array_equal(detections(visits), [1, np.nan, 0])


@pytest.mark.parametrize("wrong", [2, -1, 0.5, np.inf])
def test_a_detection_that_is_neither_0_nor_1_is_named(wrong):
    with pytest.raises(InputError, match=f"must hold 0 or 1, not {wrong}"):
        detections(pd.DataFrame({"detected": [0, np.nan, wrong, 1]}))


def test_some_visit_must_have_been_made():
    with pytest.raises(InputError, match="empty only where there was no visit"):
        detections(pd.DataFrame({"detected": [np.nan, np.nan]}))
