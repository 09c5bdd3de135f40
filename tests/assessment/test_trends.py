import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

import voltine
from voltine.assessment.smoothing import smoother
from voltine.assessment.verdicts import category

YEARS = np.arange(1990, 2021)


def test_a_trend_without_replicates_is_the_ordinary_regression():
    values = 2 + 0.01 * (YEARS - 2005) + np.random.default_rng(0).normal(0, 0.1, 31)
    table = voltine.fit_trends(pd.DataFrame({"year": YEARS, "log10_index": values}))
    assert table[["first_year", "last_year"]].values.tolist() == [[1990, 2020], [2001, 2020], [2011, 2020]]
    row, plain = table.iloc[1], stats.linregress(YEARS[-20:], values[-20:])
    limits = plain.slope + stats.t.ppf([0.5, 0.025, 0.975], 18) * plain.stderr
    np.testing.assert_allclose(row[["percent_change", "lower", "upper"]].astype(float), 100 * (10 ** (19 * limits) - 1))
    assert row[["percent_change_ukbms", "regression_p"]].tolist() == pytest.approx(
        [100 * (10 ** (20 * plain.slope) - 1), plain.pvalue]
    )


def test_an_occupancy_trend_is_weighted_and_takes_its_interval_from_the_replicates():
    random, deviation = np.random.default_rng(1), np.linspace(0.05, 0.01, 8)
    values = np.linspace(0.3, 0.6, 8) + random.normal(0, deviation)
    replicates = values + random.normal(0, deviation, (2000, 8))
    row = voltine.fit_trends(pd.DataFrame({"year": range(8), "index": values, "se": deviation}), replicates).iloc[0]
    slope, start = np.polyfit(range(8), np.vstack([values, replicates]).T, 1, w=deviation**-0.5)
    changes = 700 * slope / start
    assert row[["percent_change", "lower", "upper"]].tolist() == pytest.approx(
        [changes[0], *np.quantile(changes[1:], [0.025, 0.975])]
    )


def test_an_invader_has_a_category_but_no_percentage():
    row = voltine.fit_trends(
        pd.DataFrame({"year": range(8), "index": [0.001, 0.001, 0.01, 0.1, 0.3, 0.5, 0.7, 0.8]})
    ).iloc[0]
    assert row["category"] == "strong increase"
    assert np.isnan(row["percent_change"])


def test_a_series_with_zeros_takes_the_poisson_regression():
    years, values = np.arange(8), np.array([0.3, 0.35, 0.2, 0.05, 0.1, 0, 0.01, 0])
    row = voltine.fit_trends(pd.DataFrame({"year": years, "index": values})).iloc[0]
    line = optimize.minimize(
        lambda b: (np.exp(b[0] + b[1] * years) - values * (b[0] + b[1] * years)).sum(), [0, 0], tol=1e-9
    )
    assert row["line"] == "log-link"
    assert row["category"] == "steep decline"
    assert row["rate"] == pytest.approx(np.exp(line.x[1]), rel=1e-5)


def test_two_years_make_no_trend():
    assert voltine.fit_trends(pd.DataFrame({"year": [1, 2, 3], "log10_index": [2, np.nan, 3]}))["status"].tolist() == [
        "too_few_data"
    ]


@pytest.mark.parametrize(
    ("limits", "name"),
    [
        ((1.06, 1.2), "strong increase"),
        ((0.8, 0.94), "steep decline"),
        ((1.001, 1.02), "moderate increase"),
        ((0.9, 0.999), "moderate decline"),
        ((0.99, 1.02), "stable"),
        ((0.99, 1.06), "uncertain"),
    ],
)
def test_categories_follow_trim(limits, name):
    assert category(*limits) == name


def test_species_that_join_leave_or_skip_years_cause_no_jump():
    spans = {"old": (YEARS, 1), "late": (YEARS[15:], 1000), "gone": (YEARS[:9], 0.01), "gappy": (YEARS[::4], 50)}
    table = pd.concat(
        pd.DataFrame({"species": name, "year": years, "index": level * 0.98 ** (years - 1990)})
        for name, (years, level) in spans.items()
    )
    found = voltine.build_indicator(table)
    np.testing.assert_allclose(found[["indicator", "smoothed"]].T, [100 * 0.98 ** (YEARS - 1990)] * 2)
    assert found["n_species"][[0, 10, 15, 30]].tolist() == [3, 2, 3, 2]


def test_errors_that_species_share_do_not_average_out():
    random, table = (
        np.random.default_rng(2),
        pd.MultiIndex.from_product([list("abcd"), range(30)], names=["species", "year"]).to_frame(index=False),
    )
    shared = random.normal(2, 0.02, (500, 30))
    widths = [
        (lambda found: (found["upper"] - found["lower"]).mean())(
            voltine.build_indicator(table.assign(log10_index=2.0), replicates)
        )
        for replicates in (dict.fromkeys("abcd", shared), {name: random.permuted(shared, axis=0) for name in "abcd"})
    ]
    assert widths[0] / widths[1] == pytest.approx(2, rel=0.05)


def test_the_smoother_has_its_degrees_of_freedom():
    assert np.trace(smoother(tuple(range(40)))) == pytest.approx(12)


@pytest.fixture
def published(shared):
    table = pd.read_csv(shared / "data" / "ukbms" / "uk_indices_2020.csv", encoding="cp1252").query("COUNTRY == 'UK'")
    return table.rename(columns={"COMMON NAME": "species", "YEAR": "year", "COLLATED INDEX": "log10_index"})


@pytest.mark.reference
def test_slopes_match_the_published_trends(shared, published):
    expected, gaps = pd.read_csv(shared / "expected" / "ukbms_trends_2020.csv").set_index("COMMON_NAME"), {}
    for species, rows in published.groupby("species"):
        for row in voltine.fit_trends(rows).itertuples() if species in expected.index else ():
            if row.period != "whole" or row.n_years == expected["NYEARS"][species]:
                column = {"whole": "F", "20 years": "T20", "10 years": "T10"}[row.period]
                gaps[species, column] = row.slope - expected[f"{column}_LIN_B"][species]
    assert len(gaps) > 150
    assert {key: gap for key, gap in gaps.items() if abs(gap) > 0.001} == {}


@pytest.mark.reference
def test_an_all_species_indicator_from_the_published_indices(published):
    found = voltine.build_indicator(published).set_index("year")
    changes = (
        published.pivot(index="year", columns="species", values="log10_index").interpolate(limit_area="inside").diff()
    )
    np.testing.assert_allclose(found["indicator"], 100 * 10 ** changes.mean(axis=1).fillna(0).cumsum())
    assert found["n_species"][2020] > found["n_species"][1976]


@pytest.mark.reference
def test_ukbms_classes_are_the_published_ones(shared, published):
    expected = pd.read_csv(shared / "expected" / "ukbms_trends_2020.csv").set_index("COMMON_NAME")
    columns = {"whole": "F_TRENDDETAIL", "20 years": "T20_TRENDDETAIL", "10 years": "T10_TRENDDETAIL"}
    same = [
        row.ukbms_class == expected[columns[row.period]][species]
        for species, rows in published[published["species"].isin(expected.index)].groupby("species")
        for row in voltine.fit_trends(rows).itertuples()
    ]
    assert len(same) == 172
    assert sum(same) == 172
