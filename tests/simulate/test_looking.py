import numpy as np
import pandas as pd
import pytest
from pydantic import ValidationError
from scipy.special import expit

from voltine.config.maps import Simulation
from voltine.readers.values.recorders import recorder_codes
from voltine.scheme.season import week_of
from voltine.simulate.detection import TrueDetection
from voltine.simulate.effort import RecorderReach
from voltine.simulate.island import make_island
from voltine.simulate.looking import Looking
from voltine.simulate.occupancy import TrueOccupancy
from voltine.simulate.scheme import write_scheme
from voltine.simulate.species import make_species
from voltine.simulate.timeline import Timeline

SMALL = {"species": 4, "years": 8, "span": 8, "cells": 3000, "records": 60_000, "transects": 5}
UNEVEN = {"recorders": {"number": 150}, "app": {}, "cell_detection_sd": 0.5}


def simulate(folder, **changes):
    write_scheme(Simulation(folder=str(folder), **SMALL | UNEVEN | changes), 1)
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in folder.rglob("*") if path.is_file()}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("uneven")
    simulate(folder)
    return folder


@pytest.fixture(scope="module")
def records(folder):
    records = pd.concat(map(pd.read_csv, sorted(folder.glob("records/*"))), ignore_index=True)
    code = "R" + records["recorder"].str[-4:]
    return records.assign(year=records["date"].str[:4].astype(int), code=code)


@pytest.fixture(scope="module")
def visits(records):
    is_sound = (records["gridref"].str.len() == 6) & records["date"].str.fullmatch(r"\d{4}-0\d-\d\d")
    lists = records[is_sound].groupby(["year", "gridref", "date", "code", "source"]).size()
    return lists.reset_index(name="length")


def test_the_keys_add_columns_and_truth_only_when_they_are_set(tmp_path):
    files = simulate(tmp_path, years=1)
    assert files["records/2013.csv"].startswith(b"species,gridref,date,recorder,source\n")
    assert b"p_app,p_cell_sd\n" in files["truth/species.csv"]
    plain = simulate(tmp_path, years=1, recorders=None, app=None, cell_detection_sd=0)
    assert plain["records/2013.csv"].startswith(b"species,gridref,date\n")
    assert b"p_log_list_length\n" in plain["truth/species.csv"]
    assert set(files) - set(plain) == {"truth/recorders.csv", "truth/learning.csv"}
    assert plain["counts/2013.csv"] == files["counts/2013.csv"]


def test_more_years_leave_the_earlier_records_and_the_recorders_unchanged(folder, tmp_path):
    longer = simulate(tmp_path, years=11)
    for path in [*folder.glob("records/*"), folder / "truth/recorders.csv", folder / "truth/learning.csv"]:
        assert longer[path.relative_to(folder).as_posix()] == path.read_bytes()


@pytest.mark.parametrize(
    "keys", [{"recorders": {"number": 1, "learners": 0}}, {"recorders": None}, {"app": {"list_length": 1, "share": 1}}]
)
def test_the_smallest_scheme_can_be_written(tmp_path, keys):
    files = simulate(tmp_path, species=1, years=2, span=1, cells=200, records=1, **keys)
    assert files["records/2014.csv"].count(b"\n") > 1


def test_an_app_cannot_start_before_the_scheme():
    with pytest.raises(ValidationError, match="from 2013 on"):
        Simulation(app={"first_year": 2000})


def test_the_app_starts_halfway_and_grows_with_shorter_lists(records, visits):
    share = (visits["source"] == "app").groupby(visits["year"]).mean()
    np.testing.assert_allclose(share, [0, 0, 0, 0, 0.125, 0.25, 0.375, 0.5], atol=0.01)
    np.testing.assert_allclose(visits.groupby("source")["length"].mean(), [2.5, 4], rtol=0.05)
    assert len(records) == pytest.approx(SMALL["records"], rel=0.04)


def test_recorders_keep_to_their_spells_and_differ_in_keenness(folder, visits):
    made = visits.groupby("code")["year"].agg(["min", "max", "size"])
    made = made.join(pd.read_csv(folder / "truth/recorders.csv", index_col="recorder"))
    assert (made["min"] >= made["first_year"]).all()
    assert (made["max"] <= made["last_year"]).all()
    yearly = made["size"] / (made["last_year"] - made["first_year"] + 1)
    assert yearly.corr(made["keenness"], method="spearman") > 0.6


def test_every_spelling_is_read_as_its_recorder(records):
    assert 0.02 < (records["recorder"] != records["code"]).mean() < 0.04
    assert records["recorder"].str.contains("&").any()
    texts = records.groupby(["recorder", "code"]).size().reset_index(name="uses")
    found = recorder_codes(texts["recorder"], texts["uses"].to_numpy())
    np.testing.assert_array_equal(found, pd.factorize(texts["code"], sort=True)[0])


@pytest.fixture(scope="module")
def scheme():
    island = make_island(12_000, 1)
    timeline = Timeline(2013, 12, 12)
    occupancy = TrueOccupancy.on(island, [make_species(number + 1, 1) for number in range(6)], timeline)
    effort = RecorderReach.on(island, 1_500_000, timeline, 1)
    names = [one.name for one in occupancy.species]
    return occupancy, Looking.on(island, effort, names, Simulation(**UNEVEN))


def test_visits_gather_near_home(scheme):
    _, looking = scheme
    people = looking.people
    cells = looking.effort.visits(2020).cell
    homes = people.centres[people.home[people.visitors(2020, cells)]]
    distance = np.hypot(*(people.centres[cells] - homes).T)
    to_any_home = np.hypot(*(people.centres[cells] - np.random.default_rng(1).permutation(homes)).T)
    assert np.median(distance) < 0.3 * np.median(to_any_home)


def test_detection_is_what_the_truth_says(scheme):
    occupancy, looking = scheme
    searches = looking.searches(2022)
    visits = searches.visits
    detection = TrueDetection.highest_for(occupancy)
    rng = np.random.default_rng(1)
    occupied = rng.random((len(visits.cell), 6)) < occupancy.psi(2022, visits.cell)
    visit, taxon = detection.lists(visits, occupied, rng, searches.effects)
    found = np.zeros_like(occupied)
    found[visit[taxon < 6], taxon[taxon < 6]] = True
    assert (np.bincount(visit) > visits.list_length).mean() < 0.02

    people, learning = looking.recorder_truth().values()
    codes = "R" + pd.Series(searches.labels["recorder"]).str[-4:]
    learning = learning[learning["year_learnt"] > 2022].pivot(index="recorder", columns="species", values="p_unlearnt")
    parts = {
        "skill": people.set_index("recorder")["p_skill"][codes].to_numpy()[:, None],
        "learning": learning.reindex(index=codes, columns=looking.species).fillna(0).to_numpy(),
        "source": looking.parameters()["p_app"] * (searches.labels["source"] == "app")[:, None],
        "cell": looking.cell_effects[visits.cell],
    }
    assert looking.cell_effects.std() == pytest.approx(looking.parameters()["p_cell_sd"], rel=0.02)
    linear = detection.slope * np.log(visits.list_length)[:, None] + detection.seasonal[week_of(visits.day) - 1]
    p = expit(detection.intercept + linear + sum(parts.values())) * occupied
    for name, part in parts.items():
        score = ((found - p) * part).sum() / np.sqrt((p * (1 - p) * part**2).sum())
        assert abs(score) < 4, name
