"""The official recipes, against cases worked by hand and against published indicators."""

import json

import numpy as np
import pandas as pd
import pytest
import yaml

import voltine
from voltine.assessment.indicators.recipes import RECIPES

NAN = np.nan


def table_of(**series):
    return pd.concat(
        pd.DataFrame({"species": name, "year": 2000 + np.arange(len(index)), "index": np.array(index, float)})
        for name, index in series.items()
    )


def from_the_start(recipe, **series):
    """Return the indicator on the scale that makes its first year 100."""
    indicator = voltine.build_indicator(table_of(**series), recipe=recipe)["indicator"].to_numpy()
    return 100 * indicator / indicator[0]


def test_the_grassland_recipe_holds_a_lost_species_at_a_hundredth_of_its_start():
    found = from_the_start("eu_grassland", a=[7] * 20, b=[7] * 20, c=[7] * 20, d=[100, 80, 50, 20] + [0] * 16)
    assert found[3] == pytest.approx(100 * 0.2**0.25)
    assert found[4:] == pytest.approx(100 * 0.01**0.25)


def test_the_grassland_recipe_has_a_ceiling_and_no_cap():
    assert from_the_start("eu_grassland", a=[1, 50, 500, 0]) == pytest.approx([100, 5000, 10_000, 1])


def test_a_latecomer_to_the_grassland_recipe_is_bounded_on_the_indicators_scale():
    found = from_the_start("eu_grassland", a=[NAN, NAN, 5, 0], b=[100, 10, 10, 10])
    assert found == pytest.approx([100, 10, 10, np.sqrt(10 * 1)])


def test_a_colonist_joins_the_grassland_recipe_when_it_arrives():
    assert from_the_start("eu_grassland", a=[0, 0, 2, 8], b=[1, 1, 1, 1]) == pytest.approx([100, 100, 100, 200])


def test_the_grassland_recipe_carries_nothing_beyond_the_last_year_with_an_index():
    found = from_the_start("eu_grassland", a=[4, 2, NAN, NAN, NAN], b=[1, 1, 4, NAN, NAN])
    assert found == pytest.approx([100, 100 * 0.5**0.5, 100 * 2**0.5])


def test_a_users_floor_is_a_share_of_the_mean_under_any_recipe():
    found = voltine.build_indicator(table_of(a=[100, 20, 0.003]), recipe="eu_grassland", floor=0.01)["indicator"]
    assert 100 * found[2] / found[0] == pytest.approx(0.40001)


def test_the_uk_recipe_averages_the_centred_indices_that_each_year_has():
    table = table_of(a=[1, 1, 1, 1], b=[NAN, 10, NAN, 1000])
    found = voltine.assess_indicator(table, recipe="uk_butterflies")
    assert found.values["indicator"].tolist() == pytest.approx([100, 100 / 10**0.5, 100, 100 * 10**0.5])
    assert found.values["n_species"].tolist() == [1, 2, 1, 2]
    assert found.species.set_index("species")["change_without"]["b"] == pytest.approx(0)


def test_the_msi_recipe_loses_what_is_beyond_its_cap_and_floors_at_one():
    assert from_the_start("msi", a=[1, 40, 40, 40]) == pytest.approx([100, 1000, 1000, 1000])
    assert from_the_start("msi", a=[50, 10, 2, 0]) == pytest.approx([100, 20, 4, 1])
    assert from_the_start("msi", a=[500, 100, 20, 4, 0]) == pytest.approx([100, 20, 4, 0.8, 0.2])


def test_the_msi_recipe_skips_a_species_gap_unless_no_species_has_the_year():
    assert from_the_start("msi", a=[1, NAN, 9, 9], b=[1, 1, 1, 4]) == pytest.approx([100, 100, 100, 200])
    assert from_the_start("msi", a=[1, NAN, 4, 4], b=[1, NAN, 4, 16]) == pytest.approx([100, 200, 400, 800])


@pytest.mark.parametrize("recipe", RECIPES)
@pytest.mark.parametrize("seed", range(5))
def test_neither_the_species_units_nor_their_order_matter(recipe, seed):
    random = np.random.default_rng(seed)
    indices = np.exp(random.normal(0, 1.5, (6, 15)).cumsum(axis=1))
    indices[random.random(indices.shape) < 0.1] = 0
    indices[1:][random.random((5, 15)) < 0.25] = NAN
    rescaled = indices * random.lognormal(0, 3, (6, 1))
    found = voltine.build_indicator(table_of(**dict(zip("abcdef", indices, strict=True))), recipe=recipe)
    other = voltine.build_indicator(table_of(**dict(zip("fedcba", rescaled, strict=True))), recipe=recipe)
    assert found["indicator"].notna().all()
    pd.testing.assert_frame_equal(found, other)


def test_standard_errors_give_the_limits_of_independent_species():
    table = table_of(**{name: [100, 50, 25] for name in "abcd"})
    table["se"] = np.where(table["year"] == 2000, 0, 0.2 * table["index"])
    found = voltine.build_indicator(table, errors="se").iloc[-1]
    assert np.log(found["upper"] / found["lower"]) == pytest.approx(2 * 1.96 * 0.2 / np.sqrt(4), rel=0.08)
    logs = table.assign(log10_index=np.log10(table["index"]), se=table["se"] / table["index"] / np.log(10))
    assert voltine.build_indicator(logs, errors="se")["upper"].iloc[-1] == pytest.approx(found["upper"])
    assert voltine.build_indicator(table)["upper"].isna().all()


def test_an_indicator_has_no_sampling_limits_if_one_species_has_no_errors():
    table = table_of(a=[1, 2, 3, 5], b=[3, 2, 4, 1])
    found = voltine.assess_indicator(table.assign(se=np.where(table["species"] == "a", 0.1, NAN)), recipe="msi")
    assert found.values["lower"].isna().all()
    assert found.trends["category"][0] == "not assessed"
    assert found.trends["lower"][0] < found.trends["percent_change"][0]


def scarce_at_first(seed):
    """Return the last row of an indicator whose 60 species all rise from 20 expected individuals to 200."""
    random = np.random.default_rng(seed)
    at_sites = random.poisson(np.array([20, 100, 200]) / 30, (60, 30, 3))
    resampled = random.poisson(1, (200, 30)) @ at_sites
    table = table_of(**{f"s{number}": counts.sum(axis=0) for number, counts in enumerate(at_sites)})
    return voltine.build_indicator(table, {f"s{number}": draws for number, draws in enumerate(resampled)}).iloc[-1]


def test_species_that_are_scarce_in_the_base_year_do_not_pull_the_band_aside():
    last = pd.DataFrame(map(scarce_at_first, range(30)))
    share_above = np.log(last["upper"] / last["indicator"]) / np.log(last["upper"] / last["lower"])
    assert share_above.mean() == pytest.approx(0.5, abs=0.08)
    assert ((last["lower"] < 1000) & (last["upper"] > 1000)).mean() > 0.75


@pytest.mark.parametrize(("change", "message"), [({"index": -0.3}, "log10_index"), ({"se": -1}, "negative")])
def test_negative_indices_and_errors_are_refused(change, message):
    with pytest.raises(voltine.InputError, match=message):
        voltine.build_indicator(table_of(a=[1, 2, 3]).assign(**change), recipe="msi")


@pytest.mark.reference
@pytest.mark.parametrize("group", ["Habitat specialist", "Non-specialists"])
def test_the_uk_recipe_gives_defras_indicator(shared, group):
    members = yaml.safe_load((shared / "examples" / "uk_indicator.yaml").read_text())["species"]["groups"][group]
    table = pd.read_csv(shared / "data" / "ukbms" / "uk_indices_2020.csv")
    table = table.rename(columns={"SPECIES": "species", "YEAR": "year", "COLLATED INDEX": "log10_index"})
    found = voltine.build_indicator(table[table["species"].isin(members)], recipe="uk_butterflies")
    published = pd.read_csv(shared / "expected" / "defra_indicator.csv").query("indicator == @group and year <= 2020")
    np.testing.assert_allclose(found["indicator"], published["unsmoothed"], rtol=0.025)


@pytest.mark.reference
def test_the_msi_recipe_gives_the_msi_tools_indicator(shared):
    table = pd.read_csv(shared / "data" / "indicators" / "indices_with_errors.csv")
    expected = pd.DataFrame(json.loads((shared / "expected" / "msi.json").read_text())["years"])
    found = voltine.assess_indicator(table, recipe="msi")
    np.testing.assert_allclose(found.values["indicator"], expected["MSI"], rtol=0.02)
    np.testing.assert_allclose(found.values["smoothed"], expected["Trend"], rtol=0.02)
    assert round(found.trends["rate"][0], 3) == 0.992
    assert found.trends["category"][0] == "moderate decline"
