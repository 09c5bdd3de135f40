"""The spatial pattern bends over time where the data ask for it, and nowhere else."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from tests.occupancy.range_shifts.fronts import advancing, surveyed
from tests.occupancy.space_time.small import (
    assert_index_gradient,
    assert_likelihood_derivatives,
    assert_map_errors,
    small,
)
from voltine.config import parse
from voltine.occupancy.space_time import fit as fitting
from voltine.occupancy.space_time.likelihood import SpaceTimeLikelihood
from voltine.occupancy.space_time.maps import draw_maps
from voltine.occupancy.space_time.spec import SpaceTimeSettings
from voltine.occupancy.space_time.terms import bend_field
from voltine.store.packing import pack, unpack


def bent(**keys):
    likelihood, theta = small(**keys)
    model = likelihood.model.with_terms_on_trial(SpaceTimeSettings(), theta)
    wider = np.random.default_rng(4).normal(0, 0.3, sum(prior.size for prior in model.penalties))
    assert len(wider) > len(theta)
    return SpaceTimeLikelihood(model), wider


@pytest.fixture
def any_species(monkeypatch):
    monkeypatch.setattr(bend_field, "_FEWEST_FINDS", 0)


def test_the_bends_have_the_right_derivatives(any_species):
    assert_likelihood_derivatives(*bent())


def test_the_bends_are_in_the_gradient_of_the_index_beside_recorders(any_species):
    assert_index_gradient(*bent(tau=0.5, recorders=True))


def test_the_bends_are_in_the_errors_of_the_maps(any_species):
    assert_map_errors(*bent(switched_off=("cell_effect",)))


def test_a_travelling_front_bends_and_is_mapped_better_for_it():
    front, fit = advancing()
    straight = front.fit(bend_field=False)
    errors = [np.mean((one.predict()["psi"].to_numpy() - front.psi.ravel()) ** 2) for one in (fit, straight)]
    assert "sd:bend_field" in set(fit.parameters["parameter"])
    assert "the spatial pattern bends over time" in fit.reason
    assert fit.fits["aic"][0] < straight.fits["aic"][0]
    assert errors[0] < errors[1]


def test_a_steady_species_keeps_the_numbers_of_the_straight_model():
    front = surveyed(2, 0)
    tried = front.fit()
    straight = front.fit(bend_field=False)
    pd.testing.assert_frame_equal(tried.index, straight.index, check_exact=True)
    pd.testing.assert_frame_equal(tried.fits, straight.fits, check_exact=True)


def test_a_bent_model_that_does_not_converge_leaves_the_straight_one(monkeypatch):
    settle = fitting.settle

    def failing_if_bent(fit, likelihood):
        is_bent = any(prior.name == "bend_field" for prior in fit.penalties)
        return replace(fit, converged=False) if is_bent else settle(fit, likelihood)

    monkeypatch.setattr(fitting, "settle", failing_if_bent)
    fit = advancing()[0].fit()
    assert fit.status == "ok"
    assert "sd:bend_field" not in set(fit.parameters["parameter"])


def test_a_stored_bent_posterior_gives_the_maps_whose_mean_is_the_index():
    _, fit = advancing()
    maps = draw_maps(fit._area, unpack(pack(fit._posterior)), [], None)
    np.testing.assert_allclose(maps.psi.mean(axis=1), fit.index["index"], atol=1e-4)


def test_the_courses_stand_still_while_the_species_is_absent():
    courses = bend_field.courses(np.array([0, 0, 0, 3, 40, 90, 20, 0, 0]))
    np.testing.assert_allclose(courses[0], courses[2])
    np.testing.assert_allclose(courses[7], courses[8])
    assert (np.diff(courses[2:8, 0]) > 0).all()


@pytest.mark.parametrize(
    ("keys", "is_tried"),
    [
        ({}, True),
        ({"terms": {"recorders": False}}, True),
        ({"terms": {"bend_field": False}}, False),
        ({"effort": "list_length"}, False),
        ({"model": "space_time", "psi": "~ north"}, False),
        ({"model": "space_time", "detection": "~ week"}, False),
        ({"terms": {"walk": True}}, False),
        ({"model": "space_time", "psi": "~ north", "terms": {"bend_field": True}}, True),
    ],
    ids=str,
)
def test_a_config_that_spells_out_a_model_keeps_it(keys, is_tried):
    settings = parse({"records": "records.csv", "occupancy": keys}).occupancy
    assert ("bend_field" not in settings.switched_off()) == is_tried


def test_the_switch_leaves_the_rest_of_the_default_model():
    settings = parse({"records": "records.csv", "occupancy": {"terms": {"bend_field": False}}}).occupancy
    assert settings.switched_off() == ("bend_field",)
