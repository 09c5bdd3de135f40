"""Seasonal count models on real data, against a separate optimiser, rbms and mgcv."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import voltine
from validation import real_seasons
from voltine.abundance.counts import Counts
from voltine.abundance.season.curve_fit import Setup, fit_curve
from voltine.abundance.spec import CountModel

pytestmark = pytest.mark.reference
FAMILIES = {"P": "poisson", "NB": "negative_binomial", "ZIP": "zero_inflated"}
CURVES = {"N": "mixture", "SO": "stopover", "C": "spline"}


@pytest.fixture(scope="module")
def ukbms(shared):
    return real_seasons.seasons(shared / "data" / "ukbms" / "counts.csv.gz")


@pytest.mark.parametrize("number", range(9))
def test_default_starts_reach_each_listed_maximum_under_ten_seeds(shared, number):
    row = json.loads((shared / "expected" / "gai.json").read_text())[number]
    counts = pd.read_csv(shared / "data" / "one_season" / f"{row['data']}.csv")
    family, curve = row["model"].split("/")
    model = {"family": FAMILIES[family], "curve": CURVES[curve.rstrip("123")], "broods": int(curve.lstrip("NSOC") or 1)}
    model |= {"mu": "~ NORTH", "weight": "~ NORTH"} if row["covariate"] else {}
    wanted = {f"mu{brood}": mean for brood, mean in enumerate(row.get("mu", []), 1)}
    wanted |= {f"weight{brood}": weight for brood, weight in enumerate(row.get("weights", []), 1)}
    wanted |= {name: row[name.strip("1")] for name in ("sigma1", "r", "psi", "phi", "gai") if name.strip("1") in row}
    for seed in range(10):
        fit = voltine.fit_gai(counts, seed=seed, **model)
        assert fit.model == row["model"]
        assert fit.status == "ok"
        assert fit.loglik == pytest.approx(row["loglik"], abs=0.01)
        found = fit.parameters().set_index("parameter")["estimate"].to_dict() | {"gai": fit.gai}
        assert {name: found[name] for name in wanted} == pytest.approx(wanted, rel=0.005, abs=0.002)


def test_the_gam_matches_mgcv(shared, ukbms):
    """The stored values are those of mgcv 1.8-41 for count ~ s(week, bs = "cr", k = 10) + factor(site).

    Both minimise `aic`, which is nearly flat in the smoothing here, so it is compared and not the degrees of freedom.
    It is null where mgcv's own search did not converge.
    """
    seasons = {f"{species} {year}": counts for (species, year), counts in ukbms.items()}
    seasons["Common Blue"] = Counts.from_frame(pd.read_csv(shared / "data" / "one_season" / "common_blue.csv"))
    for name, expected in json.loads(Path(__file__).with_name("mgcv_curves.json").read_text()).items():
        fit = fit_curve(Setup(CountModel(curve="gam"), seasons[name]), np.random.default_rng(0))
        np.testing.assert_allclose(fit.flight_curve, expected["curve"], atol=2e-4)
        assert expected["aic"] is None or expected["aic"] - 0.5 < fit.aic < expected["aic"] + 0.05


def test_all_nine_pairs_reach_a_verified_maximum_or_an_honest_status(ukbms):
    table = real_seasons.study(dict(list(ukbms.items())[::12]))
    assert set(table["status"]) <= {"ok", "penalised", "boundary"}
    assert table["usable"].all()
    assert table["to_gain"].max() < 1e-6
    assert table["short"].max() < 0.01
