import numpy as np
import pandas as pd
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st
from scipy.special import expit

import voltine
from voltine.covariates.landscape import Covariate, Landscape
from voltine.errors import InputError
from voltine.inference.formulas.design import build_design
from voltine.inference.formulas.matching import require_matches
from voltine.inference.formulas.quoting import quoted
from voltine.inference.formulas.scaling import Scaling
from voltine.inference.formulas.syntax import split_formula, terms, variables
from voltine.inference.repeats import scaled_columns

FRAME = pd.DataFrame({"protocol": ["Area", "Traveling", "Area", "Casual"], "week": [1, 3, 3, 9], "day": [2.0, 4, 6, 8]})
LABEL_TYPES = [object, "str", "string", "category", pd.CategoricalDtype(["Aerial", "Traveling", "Casual", "Area"])]


def standardised(formula, frame):
    scaling = Scaling.learn(frame, [formula], standardise=True)
    return build_design(formula, scaling.apply(frame))


@pytest.mark.parametrize(
    ("term", "name", "expected"),
    [
        ("I(protocol == 'Traveling')", "I(protocol == 'Traveling')", [0, 1, 0, 0]),
        ('(protocol!="Area")', "I(protocol != 'Area')", [0, 1, 0, 1]),
        ("I('Area' == protocol):day", "I('Area' == protocol):day", [2, 0, 6, 0]),
        ("day:(week == 3)", "day:I(week == 3)", [0, 4, 6, 0]),
        ("I(day^2 == 16)", "I(day ** 2 == 16)", [0, 1, 0, 0]),
        ("I((protocol == 'Area') * (day > 3))", "I((protocol == 'Area') * (day > 3))", [0, 0, 1, 0]),
        ("I((week == 1) + (week == 9) > 0)", "I((week == 1) + (week == 9) > 0)", [1, 0, 0, 1]),
    ],
)
def test_a_comparison_is_one_where_it_holds(term, name, expected):
    design, matrix = build_design(f"~ {term}", FRAME)
    assert design.columns == ("Intercept", name)
    assert matrix[:, 1].tolist() == expected
    assert design.matrix(FRAME.tail(1))[0, 1] == expected[-1]


def assert_text_is_matched(text):
    frame = pd.DataFrame({"kind": [text, text + "?", text], "x": [1.0, 2, 4]})
    formula = f"~ x + log(x):(kind == {quoted(text)})"
    assert variables(formula) == ["kind", "x"]
    _, part = split_formula(formula, ["kind"])
    design, matrix = standardised(part, frame)
    assert design.columns[1] == f"log(x):I(kind == {quoted(text)})"
    np.testing.assert_allclose(matrix[:, 1], [0, 0, np.log(4)])


@pytest.mark.parametrize(
    "text",
    ["a b", "a^b", "a:b + c ~ d", "`x`", "é 雀", "it's", "a\"b'c", "(", "]}", "%in%", "", "a\\b", "x | log(y) > 1"],
)
def test_text_may_hold_what_would_be_syntax(text):
    assert_text_is_matched(text)


@settings(derandomize=True, deadline=None, max_examples=60, database=None)
@given(st.text(max_size=8))
@example("_real_")
def test_any_text_is_matched(text):
    assert_text_is_matched(text)


@pytest.mark.parametrize("dtype", LABEL_TYPES)
def test_a_gap_in_any_kind_of_labels_takes_the_commonest(dtype):
    frame = pd.DataFrame({"protocol": pd.Series(["Area", None, "Area", "Casual"], dtype=dtype)})
    columns, _, scaling = scaled_columns("~ I(protocol == 'Area') + I(protocol != 'Casual')", frame)
    assert columns.matrix[:, 1:].T.tolist() == [[1, 1, 1, 0]] * 2
    assert scaling.notes == ("protocol is missing in 1 of 4 rows, which take its typical value",)


@pytest.mark.parametrize("dtype", [*LABEL_TYPES, float])
@pytest.mark.parametrize("formula", ["~ I(protocol == 'Area')", "~ protocol"])
def test_a_column_without_values_is_constant_and_reported(dtype, formula):
    columns, _, scaling = scaled_columns(formula, pd.DataFrame({"protocol": pd.Series([None] * 3, dtype=dtype)}))
    assert not columns.matrix[:, 1:].any()
    assert "missing in 3 of 3" in scaling.notes[0]


@pytest.mark.parametrize("name", ["week", "`the week`"])
@pytest.mark.parametrize(
    "formula", ["~ I({0} == 3)", "~ {0} + I({0} == 3)", "~ I({0} - 1 == 2)", "~ {0} + I({0} != 0)"]
)
def test_a_standardised_covariate_is_compared_in_its_own_units(name, formula):
    frame = pd.DataFrame({name.strip("`"): [2.0, 3, 3, 4]})
    design, matrix = standardised(formula.format(name), frame)
    assert matrix[:, -1].tolist() == ([1, 1, 1, 1] if "!=" in formula else [0, 1, 1, 0])
    assert "_real_" not in design.columns[-1]


def test_the_message_about_an_infinite_column_keeps_quoted_text_whole():
    with pytest.raises(InputError, match=r"protocol == '_real_'.*'log\(week - 1\)' is missing or infinite"):
        standardised("~ I(protocol == '_real_') + log(week - 1)", FRAME)


def test_a_covariate_that_another_formula_standardises_is_compared_in_its_own_units():
    scaling = Scaling.learn(FRAME, ["~ week", "~ I(week == 3)"], standardise=True)
    assert build_design("~ I(week == 3)", scaling.apply(FRAME))[1][:, 1].tolist() == [0, 1, 1, 0]


@pytest.mark.parametrize("is_factor", [False, True])
@pytest.mark.parametrize("formula", ["~ I(soil == 3)", "~ soil + I(soil == 3)"])
def test_the_grid_is_compared_in_its_own_units(formula, is_factor):
    landscape = Landscape(lambda name: Covariate(name, np.array([1.0, 3, 3, 7]), None, is_factor=is_factor), 4)
    assert landscape.columns(formula).matrix[:, -1].tolist() == [0, 1, 1, 0]
    assert landscape.notes(formula) == []
    assert landscape.notes(formula.replace("3", "4")) == ["soil is never 4: its values are 1, 3, 7"]
    columns, _, scaling = scaled_columns(formula, pd.DataFrame(landscape.at(formula, ["soil"], np.array([1, 3]))))
    assert columns.matrix[:, -1].tolist() == [1, 0]
    assert scaling.notes == ()


@pytest.mark.parametrize(
    "term",
    [
        "'Area'",
        "protocol == 'Area'",
        "I(protocol = 'Area')",
        "I(protocol > 'Area')",
        "I('a' == 'a')",
        "I(protocol == 'a' * 9)",
        "I(protocol == 'a' 'b')",
        "I(protocol == f'{day}')",
        "I(protocol == 'a'.upper())",
        "I(protocol == 'a'())",
        "I(protocol == 'a' == protocol)",
        "I(log(day) == 'a')",
        "I(protocol == 'Area)",
        "C(protocol, 'Area')",
        "I(protocol in 'Area')",
    ],
)
def test_text_is_refused_anywhere_but_opposite_a_covariate(term):
    with pytest.raises(InputError, match="formula") as caught:
        terms(f"~ {term}")
    assert "_text_" not in str(caught.value)


@pytest.mark.parametrize("dtype", LABEL_TYPES)
@pytest.mark.parametrize(
    ("term", "message"),
    [
        ("I(week == '3')", "holds no text.*without quotes.*1, 3, 9"),
        ("I(protocol == 3)", "holds text.*in quotes.*'Area', 'Casual', 'Traveling'"),
        ("I(protocol * 2)", r"needs numbers.*I\(protocol == 'Area'\)"),
        ("log(protocol)", "needs numbers"),
        ("I(protocol == week)", "needs numbers"),
    ],
)
def test_text_and_numbers_are_not_mixed(term, message, dtype):
    with pytest.raises(InputError, match=message):
        scaled_columns(f"~ {term}", FRAME.astype({"protocol": dtype}))


def test_a_value_that_no_data_have_can_be_refused():
    require_matches("~ I(protocol == 'Area') + I(north == 1)", FRAME)
    with pytest.raises(InputError, match=r"never 'area' \(did you mean 'Area'\?\).*'Casual'"):
        require_matches("~ I(protocol != 'area')", FRAME)


def surveys():
    random = np.random.default_rng(1)
    visits = pd.MultiIndex.from_product([range(120), range(2001, 2004), range(4)], names=["site", "year", "visit"])
    visits = visits.to_frame(index=False)
    visits["protocol"] = pd.Categorical(random.choice(["on foot", "by car"], len(visits)))
    visits["soil"] = np.where(visits["site"] % 3 == 0, "peat", "clay")
    p = expit(-1 + 1.5 * (visits["protocol"] == "on foot"))
    visits["detected"] = ((visits["site"] % 2 == 0) & (random.random(len(visits)) < p)).astype(int)
    visits["count"] = random.binomial(random.poisson(4, 120)[visits["site"]], p)
    return visits.assign(walked=(visits["protocol"] == "on foot") * 1.0, peat=(visits["soil"] == "peat") * 1.0)


def weekly_counts():
    random = np.random.default_rng(1)
    counts = pd.MultiIndex.from_product([range(30), range(2001, 2005), range(1, 21)], names=["site", "year", "week"])
    counts = counts.to_frame(index=False)
    counts["soil"] = np.where(counts["site"] % 3 == 0, "peat", "clay")
    counts["peat"] = (counts["soil"] == "peat") * 1.0
    counts["hot"] = (counts["year"] == 2002) * 1.0
    counts["count"] = random.poisson(20 * np.exp(-((counts["week"] - 9 - 2 * counts["peat"]) ** 2) / 12))
    return counts


FITS = {
    "occupancy": lambda site, visit: voltine.fit_occupancy(surveys(), psi=site, detection=visit),
    "space_time": lambda site, visit: voltine.fit_space_time(surveys(), psi=site, detection=visit),
    "nmixture": lambda site, visit: voltine.fit_nmixture(surveys(), abundance=site, detection=visit),
    "gai": lambda site, _: voltine.fit_gai(weekly_counts().query("year == 2001"), mu=site),
    "dynamic": lambda site, _: voltine.fit_dynamic(weekly_counts(), mu=site),
}


@pytest.mark.slow
@pytest.mark.parametrize("model", FITS)
def test_every_model_fits_a_comparison_as_it_would_a_column_of_ones_and_zeros(model):
    compared = FITS[model]("~ I(soil == 'peat')", "~ (protocol == 'on foot')")
    coded = FITS[model]("~ peat", "~ walked")
    assert compared.status == "ok"
    assert compared.loglik == pytest.approx(coded.loglik, abs=1e-3)
    parameters = compared.parameters() if callable(compared.parameters) else compared.parameters
    assert parameters["parameter"].str.contains("I(soil == 'peat')", regex=False).any()


@pytest.mark.slow
@pytest.mark.parametrize("model", FITS)
def test_every_model_reports_a_misspelt_value(model):
    fit = FITS[model]("~ I(soil == 'Peat')", "~ 1")
    reason = fit.fits["reason"].iloc[0] if model == "dynamic" else fit.reason
    assert "soil is never 'Peat' (did you mean 'peat'?): its values are 'clay', 'peat'" in reason


@pytest.mark.slow
def test_the_dynamic_model_compares_a_year_that_it_also_standardises():
    compared = voltine.fit_dynamic(weekly_counts(), productivity="~ year + I(year == 2002)")
    coded = voltine.fit_dynamic(weekly_counts(), productivity="~ year + hot")
    assert compared.loglik == pytest.approx(coded.loglik, abs=1e-3)
    pd.testing.assert_frame_equal(compared.index, coded.index, rtol=1e-3)
