"""Terms that are added only by declaring them and listing them."""

import runpy
import tracemalloc
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit

import voltine
from tests.occupancy.space_time.small import (
    assert_index_gradient,
    assert_likelihood_derivatives,
    assert_map_errors,
    maps_at,
    small,
)
from validation.space_time import MODEL, likelihood_of, simulate
from voltine.config.occupancy import SpaceTimeTerms
from voltine.inference.smooths.columns import (
    ByCell,
    ByCellTimesCourse,
    ByCellTimesTime,
    ByCellYear,
    ByLevel,
    ByRegionAndYear,
    ByVisit,
    ByYear,
    SparseLevels,
)
from voltine.inference.smooths.penalties import Penalty
from voltine.inference.smooths.terms.base import Lack, TermDesign
from voltine.occupancy.space_time.effort_columns import with_recorders
from voltine.occupancy.space_time.maps import draw_maps
from voltine.occupancy.space_time.posterior import Posterior
from voltine.occupancy.space_time.terms import registry
from voltine.occupancy.space_time.terms.base import DetectionTerm, OccupancyTerm
from voltine.store.packing import pack, unpack

TOYS = Path(__file__).parents[2] / "extending" / "added" / "src" / "voltine"
LateSeason = runpy.run_path(str(TOYS / "occupancy" / "space_time" / "terms" / "late_season.py"))["LateSeason"]


@dataclass(frozen=True, kw_only=True)
class Reserve(OccupancyTerm):
    """A step in occupancy in the cells east of x = 0.5."""

    name: str = "reserve"

    def lack(self, data):
        return Lack("cells", "the cells are not located") if data.area.points is None else None

    def design(self, data):
        inside = (data.area.points[:, :1] > 0.5).astype(float)
        prior = Penalty(self.name, 1, scale=3.0, estimated=False)
        return TermDesign(columns=[ByCell(inside, 1)], priors=[prior], names=[self.name])


@dataclass(frozen=True, kw_only=True)
class FewRecorders(DetectionTerm):
    """An effect of each recorder, among the dense coefficients."""

    name: str = "few_recorders"

    def reads(self, formula, available):
        return ["recorder"]

    def design(self, data):
        codes, names = pd.factorize(data.visits["recorder"], sort=True)
        return TermDesign(columns=[ByLevel(codes, len(names))], priors=[Penalty(self.name, len(names), scale=0.5)])


def under_one_prior(name, columns):
    return TermDesign(columns=columns, priors=[Penalty(name, sum(one.width for one in columns), scale=0.5)])


@dataclass(frozen=True, kw_only=True)
class EveryKindOfPsi(OccupancyTerm):
    name: str = "every_psi"

    def design(self, data):
        draw = np.random.default_rng(5).standard_normal
        n_cells = len(data.area)
        n_years = len(data.years)
        columns = [
            ByCellYear(draw((n_cells, n_years, 2))),
            ByCellTimesTime(draw((n_cells, 3)), 2),
            ByRegionAndYear(draw((n_years, 2)), len(data.area.region_names)),
            ByCell(draw((n_cells, 1)), 1),
            ByYear(draw((n_years, 1))),
            ByCellTimesCourse(draw((n_cells, 3)), 2, draw(n_years)),
        ]
        return under_one_prior(self.name, columns)


@dataclass(frozen=True, kw_only=True)
class EveryKindOfP(DetectionTerm):
    name: str = "every_p"

    def design(self, data):
        random = np.random.default_rng(6)
        columns = [
            ByLevel(random.integers(0, 3, len(data.year)), 4),
            ByYear(random.standard_normal((len(data.years), 1))),
            ByVisit(random.standard_normal((len(data.year), 2))),
        ]
        return under_one_prior(self.name, columns)


@pytest.fixture
def add(monkeypatch):
    """Put terms at the head of the list, so that every other coefficient moves."""
    return lambda *terms: monkeypatch.setattr(registry, "TERMS", (*terms, *registry.TERMS))


@pytest.fixture
def toys(add):
    add(LateSeason(), Reserve(), FewRecorders(), EveryKindOfP(), EveryKindOfPsi())


@pytest.mark.parametrize("off", [(), ("cell_effect", "detection_years")], ids=str)
def test_added_terms_have_the_right_derivatives(toys, off):
    assert_likelihood_derivatives(*small(switched_off=off))


def test_added_terms_are_in_the_gradient_of_the_index(toys):
    assert_index_gradient(*small())


def test_added_terms_are_in_the_errors_of_the_maps(toys):
    likelihood, theta = small(switched_off=("cell_effect",))
    assert_map_errors(likelihood, theta / 2)


def surveyed(late=0.0, reserve=0.0, skill=0.0):
    """Visits to 600 of 800 sites, the sites, and whether each was occupied in each year."""
    random = np.random.default_rng(1)
    sites = pd.DataFrame({"site": range(800), "x": random.random(800), "y": random.random(800)})
    occupied = random.random((800, 4)) < expit(-1 + reserve * (sites[["x"]].to_numpy() > 0.5))
    site, year = np.divmod(np.repeat(np.arange(600 * 4), 4), 4)
    week = random.integers(1, 27, len(site))
    recorder = random.integers(0, 100, len(site))
    p = expit(late * (week > 17) + skill * random.standard_normal(100)[recorder])
    detected = occupied[site, year] & (random.random(len(site)) < p)
    columns = {"site": site, "year": year, "week": week, "recorder": [f"R{code}" for code in recorder]}
    return pd.DataFrame(columns | {"detected": detected}), sites, occupied


PLAIN = {"coordinates": ("x", "y")} | dict.fromkeys(("field", "trend_field", "cell_effect", "season"), False)


def test_added_terms_recover_their_effects_and_reach_the_table_the_index_and_the_maps(add):
    visits, sites, occupied = surveyed(late=-1.5, reserve=2.0)
    sites["region"] = np.where((sites["site"] >= 600) & (sites["x"] > 0.5), "unvisited reserve", None)
    add(LateSeason(), Reserve())
    fit = voltine.fit_space_time(visits, sites, **PLAIN, regions="region", region_walks=False)
    found = fit.parameters.set_index("parameter")
    assert found.loc["p:late_season", "estimate"] == pytest.approx(-1.5, abs=0.2)
    assert found.loc["psi:reserve", "estimate"] == pytest.approx(2.0, abs=0.3)
    index = fit.index.groupby("region")["index"].mean()
    assert index["national"] == pytest.approx(occupied[:600].mean(), abs=0.02)
    assert index["unvisited reserve"] == pytest.approx(expit(1), abs=0.05)
    mapped = fit.predict().query("site >= 600").merge(sites)
    np.testing.assert_allclose(mapped["psi"], np.where(mapped["x"] > 0.5, expit(1), expit(-1)), atol=0.06)


def test_a_factor_of_labels_recovers_its_deviation(add):
    add(FewRecorders())
    fit = voltine.fit_space_time(*surveyed(skill=1.0)[:2], **PLAIN)
    assert fit.parameters.set_index("parameter").loc["sd:few_recorders", "estimate"] == pytest.approx(1.0, abs=0.2)


def test_a_factor_with_many_levels_is_never_written_out():
    """Its dense columns would take 2 GB, and so would its information."""
    visits, sites, _ = simulate(1, sites=400, years=5, visits=4)
    visits["recorder"] = np.arange(len(visits))
    visits = pd.concat([visits, visits.assign(recorder=visits["recorder"] + len(visits))])
    likelihood = likelihood_of(with_recorders(visits, "recorder", learning=False), sites)
    theta = likelihood.model.constant_at(psi=0.5, p=0.5)
    likelihood(theta)  # so that the kernels are loaded
    tracemalloc.start()
    try:
        likelihood(theta)
        _, peak = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
    assert likelihood.model.p.levels.width > 15_000
    assert peak < 40e6


def test_an_unsupported_term_is_left_out_with_a_note(add):
    visits = surveyed()[0].query("week <= 17 and site < 100")
    without = voltine.fit_space_time(visits)
    add(LateSeason(), Reserve())
    fit = voltine.fit_space_time(visits)
    notes = ["no reserve, as the cells are not located", "no late_season, as no visit was made after week 17"]
    assert fit.reason == "; ".join(notes)
    pd.testing.assert_frame_equal(fit.parameters, without.parameters)


def test_notes_come_in_the_order_of_years_cells_and_regions():
    visits, sites, _ = simulate(1, sites=200)
    fit = voltine.fit_space_time(
        visits.query("site < 22 and year == 2002"), sites.assign(region="A"), **MODEL, min_sites=2
    )
    assert fit.reason.split("; ") == [
        "no walk or trend_field or cell_effect or detection_years, as there is one year",
        "no field, as there are too few located cells",
        "no region_walks, as there are not two regions",
    ]


def test_a_stored_posterior_gives_the_same_maps():
    likelihood, theta = small()
    stored = unpack(pack(Posterior.of(likelihood.model, theta, np.eye(len(theta)))))
    found = draw_maps(likelihood.model.area, stored, [], None)
    np.testing.assert_array_equal(found.se, maps_at(likelihood, theta, np.eye(len(theta))).se)


def test_every_switch_in_the_config_names_a_term():
    assert set(SpaceTimeTerms.model_fields) <= {term.name for term in registry.TERMS}


@dataclass(frozen=True, kw_only=True)
class Faulty(DetectionTerm):
    name: str = "faulty"
    columns: object
    n_priors: int = 1

    def design(self, data):
        return TermDesign(columns=[self.columns], priors=[Penalty(self.name, self.n_priors, scale=1.0)])

    __hash__ = object.__hash__


@pytest.mark.parametrize(
    ("term", "message"),
    [
        (Reserve(name="walk"), "the same name"),
        (Faulty(columns=ByYear(np.ones((5, 2)))), "2 columns, but priors for 1"),
        (Faulty(columns=ByCell(np.ones((60, 1)), 1)), "cannot vary between cells"),
        (Faulty(columns=SparseLevels(np.zeros(9, int), 1), predictor="psi"), "one sparse factor"),
        (Faulty(columns=ByVisit(np.ones((9, 1))), predictor="psi"), "cannot vary between visits"),
    ],
)
def test_a_faulty_declaration_is_refused(add, term, message):
    add(term)
    with pytest.raises(ValueError, match=message):
        small()
