"""A simulated scheme's weather effects, from its station files to its tables and its atlas."""

import numpy as np
import pytest

from tests.support import result_table
from validation.running import demo_settings, run
from voltine.store.folder import slug

pytestmark = pytest.mark.xdist_group("weather")
SENSITIVE = "Simulated 03"
SETTINGS = demo_settings(
    simulate={"species": 3, "years": 14, "cells": 1500, "records": 1000, "transects": 60},
    records=None,
    occupancy=None,
    species={"sensitive": [SENSITIVE]},
    cubes={"years": ["last"]},
    bootstrap={"replicates": 50},
)


@pytest.fixture(scope="module")
def project(tmp_path_factory):
    folder = tmp_path_factory.mktemp("weather")
    run(folder, SETTINGS, cores=1)
    return folder


def page(project, *folders):
    return project.joinpath("results", "report", *folders, "index.html").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("response", "covariate", "key", "unit"),
    [
        ("growth", "rain", "growth_per_mm", "% per 10 mm per month"),
        ("flight_date", "tmin_feb", "days_per_degree", "days per °C"),
    ],
)
def test_the_simulated_effects_are_found(project, response, covariate, key, unit):
    effects = result_table(project, "weather_effects")
    rows = effects[(effects["response"] == response) & (effects["covariate"] == covariate)]
    assert rows["quoted_unit"].tolist() == [unit] * 3
    assert rows["upper"].max() < 0
    assert rows["estimate"].mean() == pytest.approx(SETTINGS["simulate"]["weather_effects"][key], rel=0.25)


def test_the_latest_year_is_explained_on_every_page_but_a_sensitive_species(project):
    assert "In 2026 its numbers were" in page(project, "species", slug("Simulated 01"))
    assert "<h2>Weather</h2>" not in page(project, "species", slug(SENSITIVE))


def test_the_community_temperature_weighs_the_public_species_by_their_indices(project):
    temperatures = result_table(project, "species_temperatures").set_index("species")["temperature"]
    assert temperatures.index.tolist() == ["Simulated 01", "Simulated 02"]
    indices = result_table(project, "abundance_index").query("region == 'national'")
    amounts = indices.pivot_table("index", "year", "species")[temperatures.index]
    community = result_table(project, "community_temperature").query("region == 'national'")
    np.testing.assert_allclose(community["index"], amounts @ temperatures / amounts.sum(axis=1))
    assert "<h2>Community temperature</h2>" in page(project)
