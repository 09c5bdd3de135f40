"""Recognising a design, and what the config and `voltine check` make of it."""

import numpy as np
import pandas as pd
import pytest
import yaml

from tests.abundance.config_support import result_of, results_of
from tests.support import series, voltine_command
from validation.count_designs import Population
from voltine.commands.count_briefing import CountBriefing, counts_in_memory
from voltine.config import parse
from voltine.preparation.counts import CountSettings, clean_counts

SMALL = Population(n_sites=30, n_years=10)


def dated(counts):
    days = pd.to_datetime(counts["year"].astype(str) + "-03-31") + pd.to_timedelta(counts["day"], "D")
    return counts.assign(date=days)[["site", "date", "count"]]


TABLES = {
    "weekly walks": series({2001: 1, 2002: 1, 2003: 1}, sites=15)[["site", "year", "week", "count"]],
    "a few walks a year": dated(SMALL.walks(3).counts),
    "one count a year": dated(SMALL.walks(1).counts),
    "monthly counts": SMALL.monthly_counts().counts,
    "annual totals": SMALL.annual_totals().counts,
    "annual totals in rotating panels": SMALL.annual_totals(rotation=3).counts,
    "a few walks a year in rotating panels": dated(SMALL.walks(3).counts.query("(site + year) % 3 == 0")),
}


def settings_for(tmp_path, counts, **abundance):
    counts.assign(species=counts.get("species", "A")).to_csv(tmp_path / "counts.csv", index=False)
    return {"counts": {"path": str(tmp_path / "counts.csv")}, "abundance": abundance, "bootstrap": {"replicates": 0}}


def checked(tmp_path, settings):
    (tmp_path / "config.yaml").write_text(yaml.safe_dump(settings))
    done = voltine_command(tmp_path, "check", "config.yaml")
    return " ".join((done.stdout + done.stderr).split())


@pytest.mark.parametrize(
    ("design", "keys"),
    [
        ("weekly walks", ["method: gai", "trend: yearly"]),
        ("a few walks a year", ["method: shared_curve", "trend: yearly"]),
        ("one count a year", ["method: date", "trend: yearly"]),
        ("monthly counts", ["method: month", "trend: yearly"]),
        ("annual totals", ["trend: yearly"]),
        ("annual totals in rotating panels", ["trend: smooth"]),
        ("a few walks a year in rotating panels", ["method: shared_curve", "trend: smooth"]),
    ],
)
def test_check_names_the_design_and_the_keys_that_give_the_defaults_index(tmp_path, design, keys):
    settings = settings_for(tmp_path, TABLES[design])
    said = checked(tmp_path, settings)
    assert f"the design is {design}." in said
    assert [key for key in keys if key not in said] == []
    by_default = result_of(settings)
    assert by_default.design["design"].tolist() == [design]
    assert by_default.index["index"].notna().all()
    by_name = result_of(settings | {"abundance": yaml.safe_load("\n".join(keys))})
    np.testing.assert_allclose(by_name.index["log10_index"], by_default.index["log10_index"])


@pytest.mark.parametrize("design", TABLES)
def test_every_year_that_check_calls_usable_gets_an_index(tmp_path, design):
    random = np.random.default_rng(len(design))
    counts = TABLES[design].sample(frac=0.8, random_state=1)
    of_species = []
    for number, share in enumerate([0.1, 0.02, 0.005, 0.002]):
        is_colony = counts["site"].isin(random.choice(counts["site"].unique(), 12))
        of_species.append(
            counts.assign(species=f"S{number}", count=random.binomial(counts["count"], share * is_colony))
        )
    settings = settings_for(tmp_path, pd.concat(of_species))
    config = parse(settings)
    briefing = CountBriefing.of(config, counts_in_memory(*clean_counts(CountSettings.of(config), None)))
    indexed = {name: result.index["index"].notna().sum() for name, result in results_of(settings).items()}
    assert briefing.species.set_index("species")["usable years"].to_dict() == indexed
    assert max(indexed.values()) > 0


@pytest.mark.parametrize("keys", [{"method": "gai"}, {"family": "negative_binomial"}, {"broods": 1}])
def test_a_spelled_out_model_is_kept_with_a_warning_whose_remedy_works(tmp_path, keys):
    settings = settings_for(tmp_path, TABLES["a few walks a year"], **keys)
    kept = result_of(settings)
    assert kept.design["method"].tolist() == ["gai"]
    assert "Set `abundance.method: auto`" in kept.design_warnings[0]
    mended = result_of(settings | {"abundance": keys | {"method": "auto"}})
    assert mended.design["method"].tolist() == ["shared_curve"]
    assert mended.design_warnings == []


def test_a_column_of_weights_is_warned_of_until_the_config_says_what_to_do(tmp_path):
    counts = TABLES["annual totals"].assign(Weight=lambda rows: 1 + rows["site"] % 3)
    warning = "looks like the sites' weights"
    assert warning in checked(tmp_path, settings_for(tmp_path, counts))
    assert warning not in checked(tmp_path, settings_for(tmp_path, counts, site_weights="none"))
    assert warning not in checked(tmp_path, settings_for(tmp_path, counts, site_weights="weight"))


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"site_weights": "wieght"}, "which the sites and counts lack"),
        ({"site_weights": "weight"}, "Give every counted site a weight"),
        ({"trend_by": "habitat"}, "abundance.trend_by"),
        ({"changepoints": [2]}, "the counts run from 2001 to 2010"),
        ({"effects": ["observer"]}, "no column of the counts or visits gives it"),
    ],
)
def test_check_refuses_a_key_that_the_counts_cannot_fill(tmp_path, keys, message):
    counts = TABLES["annual totals"].assign(weight=lambda rows: rows["site"] % 3)
    assert message in checked(tmp_path, settings_for(tmp_path, counts, **keys))
