from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit

import voltine
from tests.occupancy.visit_support import visits_of
from voltine.covariates.landscape import Covariate, Landscape
from voltine.errors import InputError
from voltine.inference.tasks import run_here
from voltine.occupancy.index import IndexRule
from voltine.occupancy.sightings import Sightings
from voltine.occupancy.study import Study
from voltine.occupancy.yearly.all_years import YearlySpecies, analyse_yearly
from voltine.occupancy.yearly.fit_task import FitSettings, YearData, season_identity
from voltine.scheme.regions import Regions
from voltine.store.packing import digest

N_CELLS = 600
YEARS = [2001, 2002, 2003]
PROTOCOLS = ["Unused", "Traveling", "Stationary", "Casual", "Area"]
FORMULA = "~ log(duration) + protocol"
CENTRES = np.column_stack(np.divmod(np.arange(N_CELLS), 20)).astype(float)
LANDSCAPE = Landscape(lambda name: Covariate(name, CENTRES[:, 0], None), N_CELLS)


def lists():
    """Four visits a year to each cell, all in one month."""
    random = np.random.default_rng(1)
    made = pd.MultiIndex.from_product([YEARS, range(N_CELLS), [3, 10, 17, 24]], names=["year", "cell", "day"])
    made = made.to_frame(index=False)
    made["duration"] = np.exp(random.normal(3.5, 0.7, len(made)))
    made["protocol"] = random.choice(["Stationary", "Traveling"], len(made)).astype(object)
    return made.assign(occupied=made["cell"] % 2 == 0)


def searched(made):
    """Half of the cells are occupied, and the species is found more on long and travelling visits."""
    effect = made["protocol"].map({"Stationary": 0, "Traveling": 1.0, "Casual": -1.5, "Area": 0.5})
    p = expit(-3.3 + 0.8 * np.log(made["duration"]) + effect)
    return made.assign(found=made["occupied"] & (np.random.default_rng(2).random(len(made)) < p))


def sightings_of(made, protocols=PROTOCOLS, **others):
    records = pd.concat([made[made["found"]].assign(species=0), made.assign(species=1)])
    records = records.sort_values(["year", "cell", "day", "species"], ignore_index=True)
    visits, seen = visits_of(records[["year", "cell", "day", "species"]], N_CELLS, 2, min_years=1)
    carried = {"duration": made["duration"].to_numpy(), "protocol": pd.Categorical(made["protocol"], protocols)}
    return Sightings(replace(visits, carried=carried | others), seen[0])


def analyse(made, *formulas, multi_year=False, **settings):
    sightings = sightings_of(made)
    study = Study(
        visits=sightings.visits,
        centres=CENTRES,
        regions=Regions.of([], N_CELLS),
        landscape=lambda _: LANDSCAPE,
        yearly_covariates=[],
        digest=digest,
    )
    species = YearlySpecies(
        name="A",
        sightings=sightings,
        years=YEARS,
        settings=FitSettings(candidates=tuple(("~ 1", one) for one in formulas or [FORMULA]), seed=1, **settings),
        index=IndexRule(),
        multi_year=multi_year,
        max_visits=None,
        replicates=settings.get("site_replicates", 100),
        min_region_cells=0,
    )
    (result,) = analyse_yearly([species], study, run_here)
    return result


def in_year(table, year):
    return table[table["year"] == year].iloc[0]


def estimates(result, year):
    return result.parameters[result.parameters["year"] == year].set_index("parameter")["estimate"]


def assert_half_occupied(result):
    assert result.fits["status"].tolist() == ["ok"] * 3
    np.testing.assert_array_less(result.index["se"], 0.045)
    np.testing.assert_array_less((result.index["index"] - 0.5).abs(), 2 * result.index["se"])


@pytest.mark.parametrize("multi_year", [False, True])
@pytest.mark.parametrize(
    ("formula", "name"),
    [
        (FORMULA, "p:protocol[T.Traveling]"),
        ("~ log(duration) + (protocol == 'Traveling')", "p:I(protocol == 'Traveling')"),
    ],
)
def test_the_effects_of_duration_and_protocol_are_recovered(formula, name, multi_year):
    result = analyse(searched(lists()), formula, multi_year=multi_year)
    assert_half_occupied(result)
    found = result.parameters.groupby("parameter")["estimate"].mean()
    assert found["p:log(duration)"] == pytest.approx(0.8, abs=0.15)
    assert found[name] == pytest.approx(1.0, abs=0.2)
    assert not result.fits["reason"].str.contains("dropped|Unused").any()


def test_a_year_with_one_gap_agrees_with_the_python_function():
    made = searched(lists())
    made.loc[0, "duration"] = np.nan
    made.loc[1, "protocol"] = None
    result = analyse(made)
    table = made[made["year"] == 2001].rename(columns={"cell": "site", "found": "detected"})
    expected = voltine.fit_occupancy(table, detection=FORMULA)
    np.testing.assert_allclose(estimates(result, 2001), expected.parameters()["estimate"], atol=1e-4)
    reason = in_year(result.fits, 2001)["reason"]
    assert "duration is missing in 1 of 2400 visits, which take its typical value" in reason
    assert "protocol is missing in 1 of 2400" in reason
    assert "missing" not in in_year(result.fits, 2002)["reason"]


def test_candidates_choose_the_columns_that_matter():
    result = analyse(searched(lists()), "~ 1", "~ protocol", FORMULA)
    assert result.fits["detection"].tolist() == [FORMULA] * 3


@pytest.mark.parametrize("multi_year", [False, True])
def test_a_level_of_one_year_has_its_own_effect(multi_year):
    made = lists()
    made.loc[(made["year"] == 2003) & (made["day"] < 12), "protocol"] = "Casual"
    result = analyse(searched(made), multi_year=multi_year)
    assert_half_occupied(result)
    assert estimates(result, 2003)["p:protocol[T.Stationary]"] == pytest.approx(1.5, abs=0.4)
    assert "the baseline of protocol is 'Casual'" in in_year(result.fits, 2003)["reason"]
    expected = "only 2003 has protocol 'Casual'" if multi_year else "the baseline of protocol is 'Stationary'"
    assert expected in in_year(result.fits, 2001)["reason"]


def test_a_value_that_a_year_lacks_is_reported_there():
    made = lists()
    made.loc[(made["year"] == 2003) & (made["day"] < 12), "protocol"] = "Casual"
    fits = analyse(searched(made), "~ I(protocol == 'Casual')").fits
    assert "never 'Casual': its values are 'Stationary', 'Traveling'" in in_year(fits, 2001)["reason"]
    assert in_year(fits, 2003)["reason"] == ""


@pytest.mark.parametrize("term", ["log(duration)", "poly(duration, 2)", "scale(duration)", "bs(duration, df=4)"])
def test_columns_that_are_constant_in_a_year_have_no_effect_there(term):
    made = lists()
    made.loc[made["year"] == 2002, ["duration", "protocol"]] = 60.0, "Traveling"
    result = analyse(searched(made), f"~ {term} + protocol")
    assert_half_occupied(result)
    assert estimates(result, 2002).index.tolist() == ["psi:Intercept", "p:Intercept"]
    assert "duration is always 60; protocol is always 'Traveling'" in in_year(result.fits, 2002)["reason"]


@pytest.mark.parametrize("term", ["poly(duration, 2)", "poly(log(duration), degree=3)", "bs(duration, df=5)"])
def test_a_curve_through_two_values_is_the_line_through_them(term):
    made = searched(lists().assign(duration=np.tile([10.0, 60.0], N_CELLS * 6)))
    curved = analyse(made, f"~ {term}")
    np.testing.assert_allclose(curved.fits["loglik"], analyse(made, "~ duration").fits["loglik"], atol=1e-4)


def test_columns_that_a_year_lacks_are_left_out_there():
    made = searched(lists())
    made.loc[made["year"] == 2002, ["duration", "protocol"]] = np.nan
    result = analyse(made, "~ log(duration) + I(protocol == 'Traveling'):day + protocol + week")
    assert_half_occupied(result)
    assert estimates(result, 2002).index.tolist() == ["psi:Intercept", "p:Intercept", "p:week"]
    assert "no visit has duration, so its terms are left out" in in_year(result.fits, 2002)["reason"]


def test_short_visits_of_unrecorded_length_do_not_pass_for_a_decline():
    made = lists()
    made.loc[made["year"] == 2002, "duration"] = 10.0
    made = searched(made)
    made.loc[made["year"] == 2002, "duration"] = np.nan
    result = analyse(made, multi_year=True)
    assert_half_occupied(result)
    assert estimates(result, 2002)["p:missing(duration)"] == pytest.approx(0.8 * np.log(10 / 42), abs=0.25)
    assert "no visit has duration in 2002" in in_year(result.fits, 2002)["reason"]


@pytest.mark.parametrize("penalty", [True, False])
def test_replicates_and_splits_that_lose_a_rare_level_are_kept(penalty):
    made = searched(lists())
    rare = made["cell"] == 0
    made.loc[rare, "protocol"] = "Area"
    made.loc[rare, "found"] = made["day"] < 12
    result = analyse(made, site_replicates=60, diagnostics=True, penalty=penalty)
    assert_half_occupied(result)
    assert np.isfinite(result.replicates).all()
    np.testing.assert_allclose(result.replicates.std(axis=0), result.index["se"], rtol=0.3)
    assert (result.fits["auc_detection"] > 0.45).all()


def scarce_last_year(**changes):
    """In 2003 only four cells are occupied, and the species is found on their first visits."""
    made = searched(lists())
    is_last = made["year"] == 2003
    made.loc[is_last, "found"] = (made["cell"] < 4) & (made["day"] == 3)
    for name, value in changes.items():
        made.loc[is_last & (made["day"] > 3), name] = value
    return made


def test_a_scarce_year_borrows_the_effects_of_its_own_visits():
    long = analyse(scarce_last_year(duration=200.0, protocol="Traveling"))
    short = analyse(scarce_last_year(duration=2.0, protocol="Stationary"))
    assert in_year(long.fits, 2003)["status"] == "borrowed_detection"
    assert in_year(long.index, 2003)["index"] == pytest.approx(4 / N_CELLS, rel=0.06)
    assert in_year(short.index, 2003)["index"] > 1.5 * 4 / N_CELLS


@pytest.mark.parametrize("formula", [FORMULA, "~ bs(duration, df=4) + C(protocol)", "~ I(protocol == 'Casual')"])
def test_a_scarce_year_leaves_out_visits_of_a_kind_that_its_lender_never_had(formula):
    made = scarce_last_year(protocol="Casual", duration=9000.0)
    result = analyse(made, formula)
    without = analyse(made[made["protocol"] != "Casual"], formula)
    assert in_year(result.index, 2003)["index"] == pytest.approx(in_year(without.index, 2003)["index"])
    assert "1800 of 2400 visits are left out, since 2002 had none" in in_year(result.fits, 2003)["reason"]


@pytest.mark.parametrize("formula", ["~ log(duration)", "~ scale(duration)"])
def test_a_lender_whose_visits_were_all_as_long_knows_nothing_of_other_lengths(formula):
    made = scarce_last_year(duration=5.0)
    made.loc[made["duration"] != 5, "duration"] = 60.0
    assert "1800 of 2400 visits are left out" in in_year(analyse(made, formula).fits, 2003)["reason"]


def test_a_scarce_year_that_was_seen_only_on_such_visits_is_not_called_empty():
    made = scarce_last_year()
    made.loc[(made["year"] == 2003) & (made["day"] == 3), "protocol"] = "Casual"
    result = analyse(made)
    assert in_year(result.fits, 2003)["status"] == "too_few_data"
    assert np.isnan(in_year(result.index, 2003)["index"])


def test_a_scarce_year_reports_its_gaps():
    row = in_year(analyse(scarce_last_year(duration=np.nan, protocol=None)).fits, 2003)
    assert row["status"] == "borrowed_detection"
    assert "duration is missing in 1800 of 2400 visits" in row["reason"]
    assert "left out" not in row["reason"]


def test_arithmetic_on_labels_is_refused():
    with pytest.raises(InputError, match="'protocol' holds text"):
        analyse(searched(lists()), "~ log(protocol)")


def cache_key(sightings, detection, psi="~ 1", landscape=LANDSCAPE):
    history = sightings.history(2001, None, np.random.default_rng(0))
    season = YearData(2001, history, CENTRES[history.cells], lambda: landscape)
    return digest(season_identity(season, FitSettings(candidates=(("~ 1", "~ 1"), (psi, detection)), seed=1)))


def test_a_cache_key_holds_the_columns_that_are_read_and_no_others():
    made = searched(lists())
    key = cache_key(sightings_of(made), "~ protocol")
    assert cache_key(sightings_of(made.assign(duration=1.0), wind=np.ones(len(made))), "~ protocol") == key
    assert cache_key(sightings_of(made, protocols=["Stationary", "New", "Traveling"]), "~ protocol") == key
    assert cache_key(sightings_of(made.replace("Stationary", "Area")), "~ protocol") != key
    assert cache_key(sightings_of(made.assign(duration=1.0)), FORMULA) != cache_key(sightings_of(made), FORMULA)
    made.loc[0, "protocol"] = None
    assert cache_key(sightings_of(made), "~ protocol") != key


def test_a_cache_key_holds_a_covariate_of_psi_that_shares_its_name_with_a_column_of_the_visits():
    sightings = sightings_of(searched(lists()))
    other = Landscape(lambda name: Covariate(name, CENTRES[:, 1], None), N_CELLS)
    assert cache_key(sightings, "~ 1", "~ duration") != cache_key(sightings, "~ 1", "~ duration", other)
