"""Each check of the counts flags the bias that it is for, and leaves a sound scheme alone."""

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

import voltine
from tests.abundance.config_support import result_of
from voltine.assessment.index_series import IndexSeries
from voltine.assessment.trend_checks.drift import drift_of
from voltine.assessment.trend_checks.published import Published
from voltine.assessment.trend_checks.registry import conclude, look_at
from voltine.assessment.trend_checks.visit_table import VisitTable, rake
from voltine.assessment.trends import whole_line
from voltine.commands.count_briefing import counts_in_memory
from voltine.config import parse
from voltine.preparation.counts import CountSettings, clean_counts
from voltine.stages.assess.check_subjects import count_subject

YEARS = np.arange(2001, 2017)
TIME = np.linspace(0, 1, len(YEARS))
N_SITES = 40
SITE = np.arange(N_SITES)[:, None]


def totals(times=1.0, *, seed=0, noise=0.3, **columns):
    """Return yearly totals of a steady species, whose means on (site, year) are multiplied by `times`."""
    random = np.random.default_rng(seed)
    logs = random.normal(3.5, 0.5, (N_SITES, 1)) + random.normal(0, 0.1, 16) + random.normal(0, noise, (N_SITES, 16))
    site, year = np.indices(logs.shape).reshape(2, -1)
    table = {"site": site, "year": YEARS[year], "count": random.poisson(np.exp(logs) * times).ravel()}
    for name, values in columns.items():
        table[name] = np.broadcast_to(values, logs.shape).ravel()
    return pd.DataFrame(table).assign(species="Blue")


def walks(seed=0):
    """Return weekly counts of a steady species."""
    random = np.random.default_rng(seed)
    mean = np.exp(random.normal(4, 0.5, (12, 1, 1)) + random.normal(0, 0.3, (16, 1)))
    counts = random.poisson(mean * stats.norm.pdf(np.arange(1, 27), 13, 3))
    site, year, week = np.indices(counts.shape).reshape(3, -1)
    return pd.DataFrame(
        {"site": site, "year": YEARS[year], "week": week + 1, "count": counts.ravel(), "species": "Blue"}
    )


@pytest.fixture
def look(tmp_path):
    def look(table, *, index_times=1.0, **settings):
        """Fit a table and look at its trend. `index_times` spoils the index, as a faulty model would."""
        table.to_csv(tmp_path / "counts.csv", index=False)
        counts = {"path": str(tmp_path / "counts.csv"), "zeros": "listed"}
        settings = {"counts": counts | ({"weeks": "season"} if "week" in table else {})} | settings
        result = result_of(settings)
        national = (result.index["region"] == "national").to_numpy()
        index = result.index[national]
        index = index.assign(log10_index=index["log10_index"] + np.log10(index_times))
        series = IndexSeries.checked(index, result.replicates[:, national] + np.log10(index_times))
        config = parse(settings)
        transects = counts_in_memory(*clean_counts(CountSettings.of(config), None)).transects_of("Blue")
        return look_at(
            count_subject(Published(whole_line(series)), "Blue", transects, config.abundance, result.effects)
        )

    return look


def findings(looks):
    return conclude({"Blue": looks})["Blue"]


def caveats(looks):
    return [name for name, one in findings(looks).items() if one.flagged]


def percent_change(table):
    return voltine.fit_trends(voltine.abundance_index(table, replicates=0).index)["percent_change"][0]


@pytest.mark.parametrize("times", [1.0, 0.4**TIME], ids=["steady", "falling"])
def test_a_sound_scheme_has_no_caveat(look, times):
    habitat = np.where(SITE % 2, "wood", "heath")
    assert caveats(look(totals(times, habitat=habitat, observer="O" + (SITE // 2).astype(str).astype(object)))) == []


def test_sound_walks_have_no_caveat_and_the_second_estimate_agrees(look):
    found = findings(look(walks()))
    assert [name for name, one in found.items() if one.flagged] == []
    assert found["second_estimate"].value == pytest.approx(percent_change(walks()), abs=2)
    assert found["yearly_pattern"].value > 0.99


def test_a_trend_that_the_model_made_is_not_in_the_second_estimate(look):
    found = findings(look(walks(), index_times=3**TIME))["second_estimate"]
    assert found.flagged
    assert found.value == pytest.approx(percent_change(walks()), abs=3)


def test_good_years_that_the_model_made_are_not_in_the_second_index(look):
    found = findings(look(walks(), index_times=np.where(YEARS == 2008, 40, 1.0)))["yearly_pattern"]
    assert found.flagged
    assert "2008" in found.reason


def test_a_giant_colony_is_named_with_the_trend_that_a_run_without_it_gives(look):
    table = totals(np.where(SITE == 7, 10 * 8**TIME, 1))
    found = findings(look(table))["one_site"]
    assert found.flagged
    assert "'7'" in found.reason
    assert found.value == pytest.approx(percent_change(table[table["site"] != 7]), abs=0.01)


def test_a_few_large_colonies_with_their_own_trend_upset_the_second_estimate(look):
    assert "second_estimate" in caveats(look(totals(np.where(SITE < 6, 40 * 0.2**TIME, 1))))


def test_one_years_outbreak_is_named_with_the_trend_without_it(look):
    table = totals(np.where(YEARS == 2015, 10, 1))
    found = findings(look(table))["one_year"]
    assert found.flagged
    assert "2015" in found.reason
    assert found.value == pytest.approx(percent_change(table[table["year"] != 2015]), abs=1)


def test_a_walker_of_many_sites_who_finds_ever_fewer_is_flagged_and_not_named(look):
    observer = np.where(SITE < 16, "Ada", "O" + SITE.astype(str).astype(object))
    found = findings(look(totals(np.where(SITE < 16, 0.15**TIME, 1), observer=observer)))
    assert found["one_recorder"].flagged
    assert not found["one_site"].flagged
    assert "Ada" not in found["one_recorder"].reason


def test_colonies_that_are_only_ever_lost_are_flagged_unless_as_many_are_gained(look):
    is_lost = (SITE < 12) & (np.arange(16) > SITE + 1)
    is_yet_to_come = (SITE >= 28) & (np.arange(16) < SITE - 26)
    assert "sites_lost" in caveats(look(totals(~is_lost)))
    assert "sites_lost" not in caveats(look(totals(~is_lost & ~is_yet_to_come)))


def test_the_blanks_of_a_species_that_thins_out_everywhere_are_not_lost_colonies(look):
    assert "sites_lost" not in caveats(look(totals(0.3 * 0.02**TIME)))


@pytest.mark.parametrize(("at_first", "is_flagged"), [(1, False), (2, True), (0.5, True)])
def test_new_sites_that_start_high_or_low_are_flagged(look, at_first, is_flagged):
    age = np.arange(16) - SITE % 8
    table = totals(np.where(age < 2, at_first, 1), age=age).query("0 <= age < 9")
    found = findings(look(table.drop(columns="age")))["sites_ends"]
    assert found.flagged == is_flagged
    is_opening = (table["age"] < 2) & (table["site"] % 8 > 0)
    is_closing = (table["age"] > 6) & (table["site"] % 8 < 7)
    assert found.value == pytest.approx(percent_change(table[~is_opening & ~is_closing]), abs=0.01)


def reserves(**keywords):
    """Return a scheme with 70% of its sites on steady reserves, which are a tenth of the land. The rest halves."""
    is_reserve = SITE < 28
    weight = np.where(is_reserve, 0.1 / 28, 0.9 / 12)
    times = np.where(is_reserve, 1, 0.5**TIME)
    return totals(times, land=np.where(is_reserve, "reserve", "wider"), stands_for=weight, **keywords)


@pytest.mark.parametrize(
    "weights",
    [{"site_weights": "stands_for"}, {"trend_by": "land", "region_weights": {"reserve": 0.1, "wider": 0.9}}],
    ids=["of sites", "of regions"],
)
def test_reserves_are_flagged_until_the_advised_weights_give_the_whole_lands_trend(look, weights):
    unweighted = findings(look(reserves()))
    assert unweighted["site_groups"].flagged
    assert "land is 'reserve'" in unweighted["site_groups"].reason
    weighted = look(reserves(), abundance=weights)
    assert caveats(weighted) == []
    assert findings(weighted)["second_estimate"].value == pytest.approx(-45, abs=7)


def test_a_kind_of_site_that_has_a_number_is_named_as_it_was_written(look):
    coded = reserves().replace({"land": {"reserve": 1, "wider": 2}}).drop(columns="stands_for")
    assert "land is '1' " in findings(look(coded))["site_groups"].reason


def test_a_gap_that_one_species_cannot_show_is_flagged_when_the_public_species_share_it(look):
    looks = {str(seed): look(reserves(seed=seed, noise=0.9)) for seed in range(8)}

    def n_flagged(**keywords):
        return sum(own["site_groups"].flagged for own in conclude(looks, **keywords).values())

    assert n_flagged(hidden=set(looks)) <= 4
    assert n_flagged() >= 7


def test_a_change_of_method_with_no_overlap_is_flagged(look):
    table = totals(np.where(YEARS > 2008, 3, 1), method=np.where(YEARS > 2008, "timed", "walk"))
    found = findings(look(table))["method_change"]
    assert found.flagged
    assert "2009" in found.reason


def test_a_trend_of_one_site_says_so(look):
    found = findings(look(totals().query("site == 3"), abundance={"min_sites": 1}))
    assert found["one_site"].flagged
    assert found["second_estimate"].reason.startswith("Not tried")


def test_the_second_estimate_allows_for_the_observers_if_the_model_did(look):
    is_new = (YEARS > 2004 + SITE % 8) & (SITE < 32)
    observer = np.where(
        is_new, "N" + (SITE % 4).astype(str).astype(object), "O" + (SITE % 5).astype(str).astype(object)
    )
    found = findings(look(totals(np.where(is_new, 2.5, 1), observer=observer)))["second_estimate"]
    assert not found.flagged
    assert found.value == pytest.approx(0, abs=25)


def test_a_column_of_people_is_never_printed(look):
    found = findings(look(totals(np.where(SITE < 14, 0.3**TIME, 1), warden=np.where(SITE < 14, "Ada", "Bob"))))
    assert found["site_groups"].reason.startswith("Not tried")


@pytest.mark.parametrize(
    ("times", "columns", "expected"),
    [
        (np.where(YEARS > 2008, 1, 0), {}, []),
        (np.where(YEARS > 2008, 1, 0.005), {"method": np.where(YEARS > 2008, "timed", "walk")}, ["method_change"]),
        (np.where((YEARS > 2008) & (SITE == 0), 20_000, 1), {}, ["one_site"]),
    ],
    ids=["real", "of a method", "at one site"],
)
def test_an_arrival_is_flagged_if_a_method_or_one_site_made_it(look, times, columns, expected):
    looks = look(totals(times, **columns))
    assert "no percentage" in findings(looks)["second_estimate"].reason
    assert caveats(looks) == expected


@pytest.mark.parametrize("year", [2001, 2003, 2009, 2016])
def test_a_species_of_one_year_says_so(look, year):
    assert f"found only in {year}" in findings(look(totals(1 * (year == YEARS))))["one_year"].reason


def test_sites_have_not_closed_just_because_the_last_year_has_no_index(look):
    found = findings(look(totals().query("year < 2016 or site < 4")))["sites_ends"]
    assert found.reason == "Not tried, as no site opened or closed."


def scattered_visits(seed, drift):
    random = np.random.default_rng(seed)
    site, year, week = random.integers((30, 10, 4), size=(600, 3)).T
    expected = random.uniform(0.5, 2, 600)
    mean = expected * np.exp(random.normal(1, 1, 30)[site] + drift * year / 9) * (1 + week)
    found = random.poisson(mean * random.gamma(3, 1 / 3, 600)).astype(float)
    return VisitTable(site=site, year=year, span=9, found=found, expected=expected, n_sites=30), week


def test_raking_finds_the_poisson_regressions_effects():
    visits, week = scattered_visits(0, 0.5)
    design = np.hstack([np.eye(4)[week][:, 1:], np.eye(10)[visits.year][:, 1:], np.eye(30)[visits.site]])

    def deviance(effects):
        fitted = visits.expected * np.exp(design @ effects)
        return fitted.sum() - visits.found @ design @ effects, design.T @ (fitted - visits.found)

    effects = optimize.minimize(deviance, np.zeros(42), jac=True).x
    raked = rake(visits, [week])
    np.testing.assert_allclose(np.log(raked.of_years[1:] / raked.of_years[0]), effects[3:12], atol=0.01)
    of_weeks = raked.of_factors[0][np.unique(week, return_index=True)[1]]
    np.testing.assert_allclose(np.log(of_weeks[1:] / of_weeks[0]), effects[:3], atol=0.01)


def test_the_drift_is_recovered_with_its_error():
    drifts = [drift_of(scattered_visits(seed, 0.5)[0], np.ones(30)) for seed in range(300)]
    values = np.array([drift.value for drift in drifts])
    assert values.mean() == pytest.approx(0.5, abs=0.03)
    assert np.mean([drift.site_variance for drift in drifts]) == pytest.approx(values.var(), rel=0.25)


def test_a_drift_of_nothing_is_seldom_clear():
    is_clear = [drift_of(scattered_visits(seed, 0)[0], np.ones(30)).is_clear for seed in range(300)]
    assert np.mean(is_clear) <= 0.02
