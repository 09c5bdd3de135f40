import numpy as np
import pandas as pd
import pytest

from voltine import InputError
from voltine.inference.formulas.aliasing import Basis
from voltine.inference.formulas.design import build_design
from voltine.inference.formulas.scaling import Scaling
from voltine.inference.formulas.syntax import terms, variables
from voltine.inference.repeats import scaled_arrays, scaled_columns

FRAME = pd.DataFrame({"x": [1.0, 2, 4, 8, 9], "soil type": list("aabbc")})


@pytest.mark.parametrize(
    "formula",
    [
        "~ __import__('os').getcwd()",
        "~ I(x.__class__)",
        "~ {open('file')}",
        "~ np.log(x)",
        "~ I([y for y in x])",
        "~ I((lambda: 1)())",
        "~ I(x ** 9 ** 9)",
        "~ poly(x, 100000)",
        "~ I(x[0])",
        "~ I('text')",
        "y ~ x",
        "~ 0 + x",
        "~ x +",
    ],
)
def test_anything_but_the_documented_syntax_is_refused(formula):
    with pytest.raises(InputError, match="formula"):
        terms(formula)


def test_transforms_give_their_values_and_r_style_powers_work():
    _, matrix = build_design("~ log(x) + I(x^2) + sqrt(x) + C(`soil type`)", FRAME)
    np.testing.assert_allclose(matrix[2], [1, np.log(4), 16, 2, 1, 0])


def test_a_missing_covariate_lists_those_available():
    with pytest.raises(InputError, match=r"'z'.*Available: soil type, x"):
        build_design("~ z", FRAME)


def test_scaling_is_fixed_when_fitted():
    scaling = Scaling.learn(FRAME, ["~ x"], standardise=True)
    design, matrix = build_design("~ x + poly(x, 2)", scaling.apply(FRAME))
    np.testing.assert_allclose(design.matrix(scaling.apply(FRAME.tail(2))), matrix[-2:])


def test_gaps_take_the_typical_value_and_are_reported():
    gappy = pd.DataFrame({"x": [1, np.nan, 5], "soil": ["b", "b", None]})
    scaling = Scaling.learn(gappy, ["~ x + soil"], standardise=False)
    assert scaling.apply(gappy).to_dict("list") == {"soil": ["b"] * 3, "x": [1, 3, 5]}
    assert "x is missing in 1 of 3 rows" in scaling.notes[1]


def test_later_aliased_nearly_aliased_and_constant_columns_are_dropped():
    a, b, noise = np.random.default_rng(0).standard_normal((3, 200))
    matrix = np.column_stack([np.ones(200), a, 100 - a, b, a + b + 1e-3 * noise, np.full(200, 7.0), a * b])
    basis = Basis.of(matrix)
    assert basis.kept.tolist() == [0, 1, 3, 6]
    working = basis.working(matrix)
    np.testing.assert_allclose(working @ working.T / 200, np.eye(4), atol=1e-10)


@pytest.mark.parametrize("seed", range(5))
def test_the_working_columns_are_those_of_a_qr_decomposition(seed):
    random = np.random.default_rng(seed)
    mixed = random.standard_normal((300, 8)) @ (np.eye(8) + random.random((8, 8)))
    matrix = np.column_stack([np.ones(300), (mixed + random.normal(0, 50, 8)) * 10.0 ** random.integers(-3, 4, 8)])
    orthonormal, triangle = np.linalg.qr(matrix)
    expected = np.sqrt(300) * orthonormal * np.sign(np.diag(triangle))
    np.testing.assert_allclose(Basis.of(matrix).working(matrix).T, expected, atol=1e-8)


@pytest.mark.parametrize("formula", ["~ 1", "~ x + log(count)", "~ x + gappy", "~ x:count", "~ x + flag", "~ soil"])
def test_arrays_give_the_columns_and_typical_values_that_a_table_does(formula):
    frame = FRAME.assign(count=[3, 1, 4, 1, 5], gappy=[1, np.nan, 2, 3, 7], flag=FRAME["x"] > 3, soil=list("aabbc"))
    columns, design, scaling = scaled_arrays(formula, {name: frame[name].to_numpy() for name in variables(formula)}, 5)
    expected, _, expected_scaling = scaled_columns(formula, frame)
    assert columns.names == expected.names
    assert scaling == expected_scaling
    np.testing.assert_array_equal(columns.matrix, expected.matrix)
    np.testing.assert_array_equal(design.matrix(scaling.apply(frame)), expected.matrix)


def test_plain_arithmetic_gives_what_formulaic_does():
    formula, frame = "~ x + log10(x) + I(x^2 / 3) + sqrt(abs(x - 3)) + exp(-x)", FRAME.astype({"x": int})
    (quick, matrix), (general, wider) = build_design(formula, frame), build_design(f"{formula} + center(x)", frame)
    assert quick.specification is None
    assert quick.columns == general.columns[:-1]
    np.testing.assert_allclose(matrix, wider[:, :-1])
