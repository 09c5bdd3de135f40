from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy.stats import t

from validation.weather import LAST_WARMTH, RAIN, WARMTH, Case, effects_of, simulate, subject_of
from voltine.assessment.weather.between_years import BetweenYears
from voltine.assessment.weather.covariates import SiteWeather
from voltine.assessment.weather.explained_years import YearRow, explained_years
from voltine.assessment.weather.responses import log_numbers
from voltine.assessment.weather.two_way import TwoWay
from voltine.inference.frames import table_of
from voltine.preparation.site_weather import described_weather

GROWTH = ("growth", "warmth")
DATE = ("flight_date", "warmth")
QUIET = Case(year_sd=0.03, regional_sd=0.02, n_years=30, n_sites=80)


def scheme_of(case, seed=0):
    return simulate(case, np.random.default_rng(seed))


@pytest.fixture(scope="module")
def subject():
    return subject_of(scheme_of(QUIET))


def with_weather(subject, *covariates):
    return replace(subject, weather=replace(subject.weather, covariates=list(covariates)))


def years_of(subject):
    return table_of(YearRow, explained_years(subject)).set_index("year")


def test_the_split_is_least_squares_on_sites_and_years():
    random = np.random.default_rng(1)
    weights = random.random((6, 5)) * (random.random((6, 5)) < 0.8)
    values = np.where(weights > 0, random.normal(size=weights.shape), np.nan)
    site, year = np.nonzero(weights)
    design = np.hstack([np.eye(6)[site], np.eye(5)[year]])
    roots = np.sqrt(weights[site, year])
    coefficients = np.linalg.lstsq(roots[:, None] * design, roots * values[site, year])[0]
    split = TwoWay(weights)
    np.testing.assert_allclose(np.diff(split.year_effects(values)), np.diff(coefficients[6:]))
    np.testing.assert_allclose(split.residuals(values)[site, year], values[site, year] - design @ coefficients)


def test_the_year_effects_are_where_the_poisson_likelihood_is_flat():
    random = np.random.default_rng(2)
    exposure = random.random((30, 6)) * (random.random((30, 6)) < 0.7) + np.eye(30, 6)
    totals = random.poisson(3000 * exposure * random.lognormal(0, 0.5, 6)).astype(float)

    def loglik(effects):
        return totals.sum(axis=0) @ effects - totals.sum(axis=1) @ np.log(exposure @ np.exp(effects) + 1e-300)

    effects = log_numbers(totals, exposure).shared
    slopes = [(loglik(effects + nudge) - loglik(effects - nudge)) / 2e-5 for nudge in 1e-5 * np.eye(6)]
    assert np.abs(slopes).max() < 1  # half an individual is added to each year


def test_the_limits_for_dates_are_students():
    random = np.random.default_rng(3)
    design = np.column_stack([random.normal(size=9), np.ones(9), np.arange(9)])
    values = random.normal(size=9)
    fit = BetweenYears(values=values, variances=np.zeros(9), rows=np.arange(9), design=design, is_dynamic=False)
    coefficients, squares, *_ = np.linalg.lstsq(design, values)
    found = fit.combinations(np.eye(3))
    np.testing.assert_allclose(found.estimate, coefficients)
    errors = np.sqrt(squares / 6 * np.diag(np.linalg.inv(design.T @ design)))
    np.testing.assert_allclose(found.margin, t.ppf(0.975, 6) * errors)


def test_a_short_noisy_series_does_not_flatten_the_carry_over():
    random = np.random.default_rng(4)
    rows = np.arange(1, 25)
    found = []
    for _ in range(200):
        true = np.convolve(random.normal(size=45), 0.6 ** np.arange(21), "valid")
        fit = BetweenYears(
            values=true + random.normal(0, 0.5, 25),
            variances=np.full(25, 0.25),
            rows=rows,
            design=np.vander(rows, 2).astype(float),
            is_dynamic=True,
        )
        found.append(fit.carry_over)
    assert np.mean(found) == pytest.approx(0.6, abs=0.1)  # least squares gives about 0.3


def test_effects_are_recovered_while_the_scheme_spreads_north(subject):
    effects = effects_of(subject)
    assert effects.loc[GROWTH, "estimate"] == pytest.approx(0.2, abs=0.04)
    assert effects.loc[DATE, "estimate"] == pytest.approx(-6, abs=0.4)
    assert effects["unit"].tolist() == ["log growth per °C", "days per °C"]
    assert effects["verdict"].tolist() == ["higher", "earlier"]
    assert effects.loc[GROWTH, "quoted"] == pytest.approx(100 * np.expm1(effects.loc[GROWTH, "estimate"]))


def test_zeros_and_small_counts_do_not_flatten_an_effect():
    scarce = subject_of(scheme_of(replace(QUIET, median_total=0.5, n_sites=600, growth=0.4)))
    assert (scarce.site_counts["total"] == 0).mean() > 0.5
    assert effects_of(scarce).loc[GROWTH, "estimate"] == pytest.approx(0.4, abs=0.06)


def test_a_sites_own_weather_counts_where_the_nations_never_changes():
    local = effects_of(subject_of(scheme_of(replace(QUIET, shared_weather=0, local_weather=0.8, n_sites=400))))
    assert local.loc[GROWTH, "estimate"] == pytest.approx(0.2, abs=0.05)
    assert local.loc[DATE, "estimate"] == pytest.approx(-6, abs=0.4)


def test_more_sites_do_not_make_up_for_years_that_differ_for_other_reasons():
    effects = effects_of(subject_of(scheme_of(Case(growth=0, days=0, year_sd=0.4, n_sites=300))))
    margins = effects["upper"] - effects["estimate"]
    assert margins[GROWTH] > 0.4 / (0.8 * np.sqrt(20))
    assert margins[DATE] > 6 / (0.8 * np.sqrt(20))


def test_a_larger_second_brood_is_not_a_later_flight():
    row = effects_of(subject_of(scheme_of(replace(QUIET, broods=2, n_years=15)), broods=2)).loc[DATE]
    assert row["estimate"] == pytest.approx(-6, abs=0.6)
    assert "first brood" in row["reason"]


def test_correlated_rain_is_not_given_the_effect_of_warmth():
    rain = effects_of(subject_of(scheme_of(replace(QUIET, covariates=(WARMTH, RAIN))))).loc["flight_date", "rain"]
    assert rain["alone_lower"] > 0
    assert rain["verdict"] == "no clear effect"
    assert rain["adjusted_for"] == "warmth"
    assert rain["quoted_unit"] == "days per 10 mm"
    assert rain["quoted"] == pytest.approx(10 * rain["estimate"])


def test_last_years_weather_can_be_asked_for():
    case = replace(QUIET, last_growth=-0.3, covariates=(WARMTH, LAST_WARMTH))
    effects = effects_of(subject_of(scheme_of(case)))
    assert effects.loc[GROWTH, "estimate"] == pytest.approx(0.2, abs=0.05)
    assert effects.loc[("growth", "last_warmth"), "estimate"] == pytest.approx(-0.3, abs=0.06)


def test_an_overlapping_window_leaves_an_effect_as_it_was(subject):
    (warmth,) = subject.weather.covariates
    noise = np.random.default_rng(5).normal(0, 0.5, QUIET.n_years)
    summer = SiteWeather(replace(WARMTH, name="summer", months=(5, 6, 7)), warmth.values + noise)
    both = effects_of(with_weather(subject, warmth, summer))
    assert both.loc[DATE, "estimate"] == pytest.approx(effects_of(subject).loc[DATE, "estimate"])
    assert both.loc[DATE, "reason"] == "not adjusted for summer, which overlaps it"
    assert "only their earlier part" in both.loc[("flight_date", "summer"), "reason"]


def test_weather_after_the_flight_is_no_cause(subject):
    (warmth,) = subject.weather.covariates
    late = with_weather(subject, SiteWeather(replace(WARMTH, months=(9, 10)), warmth.values))
    assert set(effects_of(late)["status"]) == {"after_flight"}
    assert set(years_of(late)["status"]) == {"after_flight"}


@pytest.mark.parametrize(
    ("change", "status"),
    [
        (lambda values: values[:, :1] + 0.1 * np.arange(values.shape[1]), "singular"),
        (lambda values: np.where(np.arange(values.shape[1]) < 4, values, np.nan), "missing_covariate"),
        (lambda values: values * np.nan, "no_locations"),
    ],
)
def test_weather_that_tells_nothing_gets_a_status_and_no_estimate(subject, change, status):
    useless = with_weather(subject, SiteWeather(WARMTH, change(subject.weather.covariates[0].values)))
    effects = effects_of(useless)
    assert set(effects["status"]) == {status}
    assert effects["estimate"].isna().all()
    assert years_of(useless)["from_weather"].isna().all()


def test_a_covariate_with_no_values_does_not_spoil_another(subject):
    (warmth,) = subject.weather.covariates
    effects = effects_of(with_weather(subject, SiteWeather(RAIN, warmth.values * np.nan), warmth))
    assert effects.loc[GROWTH, "estimate"] == pytest.approx(effects_of(subject).loc[GROWTH, "estimate"])
    assert effects.loc[("growth", "rain"), "status"] == "missing_covariate"


@pytest.mark.parametrize("n_years", [1, 2, 6])
def test_a_short_series_gets_a_status(n_years):
    short = subject_of(scheme_of(Case(n_years=n_years)))
    assert set(effects_of(short)["status"]) == {"too_few_data"}
    assert set(years_of(short)["status"]) == {"too_few_data"}


def test_annual_totals_give_growth_and_no_dates():
    scheme = scheme_of(QUIET)
    totals = scheme.counts.groupby(["site", "year"], as_index=False)["count"].sum()
    effects = effects_of(subject_of(replace(scheme, counts=totals)))
    assert effects.loc[GROWTH, "estimate"] == pytest.approx(0.2, abs=0.05)
    assert effects.loc[DATE, "status"] == "too_few_data"


def test_rotating_panels_give_dates_and_no_growth():
    scheme = scheme_of(replace(QUIET, n_sites=200))
    counts = scheme.counts.query("(site - year) % 3 == 0")
    effects = effects_of(subject_of(replace(scheme, counts=counts), trend="smooth"))
    assert effects.loc[DATE, "estimate"] == pytest.approx(-6, abs=0.6)
    assert effects.loc[GROWTH, "status"] == "too_few_data"


def test_a_change_of_method_is_not_taken_for_growth(subject):
    def changed_by(factor):
        status = subject.index["status"].mask(subject.index["year"] == 2015, "method_changed")
        exposure = subject.site_counts["exposure"] / np.where(subject.site_counts["year"] >= 2015, factor, 1)
        site_counts = subject.site_counts.assign(exposure=exposure)
        return effects_of(replace(subject, index=subject.index.assign(status=status), site_counts=site_counts))

    assert changed_by(5).loc[GROWTH, "estimate"] == pytest.approx(changed_by(1).loc[GROWTH, "estimate"], abs=0.01)


def test_a_years_parts_make_up_its_departure(subject):
    years = years_of(subject)
    parts = (1 + years[["from_weather", "carried_over", "unexplained"]] / 100).prod(axis=1)
    np.testing.assert_allclose(parts, 1 + years["departure"] / 100)
    assert years["unexplained"].iloc[1:].std() < 0.5 * years["departure"].std()
    assert years["verdict"][years["from_weather"].idxmax()] == "mostly weather"


def test_a_year_without_weather_says_so(subject):
    values = subject.weather.covariates[0].values.copy()
    values[:, -1] = np.nan
    years = years_of(with_weather(subject, SiteWeather(WARMTH, values)))
    assert years["status"].iloc[-2:].tolist() == ["ok", "missing_covariate"]
    assert np.isfinite(years["departure"].iloc[-1])


@pytest.mark.parametrize(
    ("attributes", "kind", "unit"),
    [
        ({"variable": "tg", "units": "K"}, "temperature", "°C"),
        ({"variable": "tg", "units": "degC days", "statistic": "degree_days"}, "temperature", "°C day"),
        ({"variable": "pr", "units": "kg m-2"}, "rain", "kg m-2"),
        ({"variable": "sun", "units": "hours per month"}, "sun", "hour per month"),
        ({}, "", "unit of wind"),
    ],
)
def test_a_covariate_is_described_from_its_attributes(attributes, kind, unit):
    described = described_weather("wind", attributes)
    assert described.kind == kind
    assert described.one_unit == unit


def test_the_order_of_the_sites_does_not_matter(subject):
    order = np.random.default_rng(6).permutation(QUIET.n_sites)
    warmth = SiteWeather(WARMTH, subject.weather.covariates[0].values[order])
    weather = replace(subject.weather, sites=subject.weather.sites[order], covariates=[warmth])
    pd.testing.assert_frame_equal(effects_of(replace(subject, weather=weather)), effects_of(subject))
