"""The other species are analysed as if the sensitive ones had never been reported."""

import itertools

import numpy as np
import pandas as pd
import pytest

from tests.safety.support import COMMON, MOVED, STILL, write_scheme
from voltine.commands.check import inspect
from voltine.config import parse
from voltine.errors import InputError
from voltine.preparation.counts import CountSettings, clean_counts
from voltine.preparation.records import RecordSettings, clean_records
from voltine.preparation.study_area import build_study_area

SENSITIVE = {"species": {"sensitive": [MOVED, STILL]}}
RECORDS = {"grid": {"crs": "EPSG:27700"}, "regions": {"path": "regions.geojson"}, "records": "records.csv"}


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_scheme(tmp_path)
    return tmp_path


def keep_species(name, species):
    pd.read_csv(name).query("species in @species").to_csv(name, index=False)


def read_records(**settings):
    config = parse(RECORDS | settings)
    return clean_records(RecordSettings.of(config), build_study_area(config.grid, None, config.regions).grid)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("occupancy", [{}, {"visit": "week", "benchmarks": 2, "baseline_until": 2018}])
def test_a_species_visits_are_those_of_a_file_without_the_other_sensitive_species(folder, seed, occupancy):
    write_scheme(folder, seed)
    records, visited = read_records(occupancy=occupancy, **SENSITIVE)
    assert [one.view.analysed for one in visited] == [COMMON, [STILL], [MOVED]]
    for one in visited:
        write_scheme(folder, seed)
        keep_species("records.csv", one.view.held)
        _, (plain,) = read_records(occupancy=occupancy)
        np.testing.assert_equal(vars(one.visits), vars(plain.visits))
        np.testing.assert_equal(one.seen, {name: plain.seen[name] for name in one.view.analysed})
    keep_species("records.csv", COMMON)
    pd.testing.assert_frame_equal(
        records.ledger.public().summary(), read_records(occupancy=occupancy)[0].ledger.summary()
    )


@pytest.mark.parametrize("visits", ["visits.csv", None])
def test_a_sensitive_species_own_transects_give_the_others_no_zeros(visits):
    config = parse({"counts": {"path": "counts.csv", "visits": visits, "sites": "sites.csv"}} | SENSITIVE)
    counts, views = clean_counts(CountSettings.of(config), None)
    sites = [{int(name[1:]) for name in counts.sites["site"][one.sites]} for one in views]
    assert sites[0] == set(range(24))
    assert sites[1] == {*range(24), 29, 30, 31}
    assert sites[2] - {32} == set(range(29))
    walks = pd.read_csv(visits) if visits else pd.read_csv("counts.csv").query("species in @COMMON")
    assert views[0].visits.sum() == len(walks.query("site < 'T24'").drop_duplicates(["site", "date"]))


def test_a_sensitive_species_rows_do_not_place_a_transect_that_others_share():
    rows = pd.read_csv("located_counts.csv")
    config = parse({"counts": "located_counts.csv"} | SENSITIVE)
    before = clean_counts(CountSettings.of(config), None)[0].sites
    rows.loc[(rows["species"] == MOVED) & (rows["site"] == "T00"), "gridref"] = "SJ2020"
    rows.to_csv("located_counts.csv", index=False)
    pd.testing.assert_frame_equal(clean_counts(CountSettings.of(config), None)[0].sites, before)


def test_a_sensitive_species_rows_do_not_show_the_others_which_sections_were_walked():
    walks = itertools.product(range(2016, 2020), range(1, 21), ["S1", "S2"], [f"Species {name}" for name in "ABCDE"])
    rows = pd.DataFrame(walks, columns=["year", "week", "section", "species"]).assign(site="T1", count=3)
    public = rows.query("section == 'S1' or year < 2018")
    routes = []
    for section in ("S1", "S2"):
        own = rows[(rows["section"] == section) & (rows["species"] == "Species A")].assign(species=MOVED)
        pd.concat([public, own]).to_csv("counts.csv", index=False)
        counts, _ = clean_counts(
            CountSettings.of(parse({"counts": "counts.csv", "species": {"sensitive": [MOVED]}})), None
        )
        routes.append(vars(counts.efforts[0].routes))
    np.testing.assert_equal(routes[1], routes[0])
    assert counts.efforts[1].routes is None


def test_zeros_that_are_lost_with_a_sensitive_species_are_a_warning_until_the_walks_are_listed():
    rows = pd.read_csv("counts.csv")
    rows[(rows["species"] == MOVED) | (rows["count"] > 5)].to_csv("counts.csv", index=False)
    for visits, is_warned in ((None, True), ("visits.csv", False)):
        config = parse({"counts": {"path": "counts.csv", "visits": visits}} | SENSITIVE)
        warnings = clean_counts(CountSettings.of(config), None)[0].ledger.warnings
        assert any("found only sensitive species" in warning for warning in warnings) == is_warned


def test_a_lone_species_beside_the_sensitive_ones_is_refused_until_it_is_excluded_or_sensitive():
    keep_species("records.csv", [COMMON[0], MOVED, STILL])
    with pytest.raises(InputError, match=f"{COMMON[0]} is the only species"):
        list(inspect(parse(RECORDS | SENSITIVE)))
    for remedy in ({"occupancy": {"exclude": COMMON[:1]}}, {"species": {"sensitive": ["*"]}}):
        assert dict(inspect(parse(RECORDS | SENSITIVE | remedy)))["Species in the records"]


def test_benchmarks_that_are_all_sensitive_are_refused():
    with pytest.raises(InputError, match="names only sensitive species"):
        read_records(occupancy={"benchmarks": [MOVED]}, **SENSITIVE)


def test_years_in_which_only_a_sensitive_species_was_recorded_are_none_of_the_others(folder):
    with (folder / "records.csv").open("a") as file:
        file.write(f"{MOVED},SJ0304,2021-06-01\n")
    with pytest.raises(InputError, match="leaves nothing to fit: the records run from 2016 to 2020"):
        list(inspect(parse(RECORDS | SENSITIVE | {"occupancy": {"years": {"first": 2021}}})))
