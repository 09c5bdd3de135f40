"""Adequacy, effort and Red List evidence."""

import numpy as np
import pandas as pd
import pytest

import voltine
from tests.readers.support import records, table
from validation.running import run
from voltine.assessment.adequacy import of_detections
from voltine.commands.check import WARNINGS, inspect
from voltine.config import parse
from voltine.errors import InputError
from voltine.store.tables import read_table


@pytest.mark.parametrize(
    ("yearly", "visits", "adequate"), [(7, 100, True), (6, 100, False), (4, 1000, True), (3, 1000, False)]
)
def test_the_rules_of_thumb(yearly, visits, adequate):
    found = of_detections(np.array([yearly, 0, 0, yearly]), visits)
    assert found.p90 == yearly
    assert found.prop_abs == 1 - 2 * yearly / visits
    assert found.adequate == adequate


def test_effort_shows_where_recording_has_moved():
    visits = pd.DataFrame({"site": [0, 0, 1, 1, 2], "year": [1, 1, 1, 2, 2], "list_length": [1, 3, 2, 1, 1]})
    found = voltine.recording_effort(visits, pd.DataFrame({"site": [0, 1, 2], "north": [0, 10, 20]}))
    columns = ["n_sites", "repeat_visits", "share_revisited", "list_length", "bias_north"]
    assert found[columns].to_numpy().tolist() == [[2, 1, 0, 2, -0.5], [2, 0, 0.5, 1, 0.5]]


def test_areas_are_exact_and_an_outlier_is_flagged():
    x, y = (1000 + 2000.0 * axis.ravel() for axis in np.indices((11, 6)))
    block = pd.DataFrame({"x": x, "y": y, "year": np.where(x < 12_000, 2020, 1990)})
    found = voltine.red_list_evidence(records=block)
    assert found[["value", "recent_value", "threshold_met"]].to_numpy().tolist() == [[200, 100, 5000], [264, 144, 500]]
    found = voltine.red_list_evidence(
        records=pd.concat([block, pd.DataFrame({"x": [221_000], "y": [1000], "year": 2020})])
    )
    assert found[["value", "lower", "n_outliers"]].to_numpy().tolist() == [[1200, 200, 1], [268, 264, 1]]


def test_a2_is_the_ten_year_change_with_its_chances():
    index = pd.DataFrame({"year": range(2001, 2021), "log10_index": np.log10(0.5) * np.arange(20) / 10})
    draws = index["log10_index"].to_numpy() + np.random.default_rng(1).normal(0, 0.02, (1000, 20))
    row = voltine.red_list_evidence(index, draws).iloc[0]
    assert row[["first_year", "value", "probability_30", "probability_80"]].tolist() == pytest.approx([2010, -50, 1, 0])
    assert row["probability_50"] == pytest.approx(0.5, abs=0.05)
    assert "span 10 years" in voltine.red_list_evidence(index[:10])["reason"][0]
    gone = voltine.red_list_evidence(pd.DataFrame({"year": range(2001, 2021), "index": 1.0 * (np.arange(20) < 14)}))
    assert gone["threshold_met"][0] == 80


def test_a_range_takes_records_that_the_models_cannot():
    rows = [
        "TL2181,2019-05-21,1",
        "TL3181,1985,1",
        "TL4181,2019-01-05,1",
        "TL58A,2019-05-21,1",
        "TL68,2019-05-21,1",
        "TL7181,2019-05-21,0",
    ]
    located = records(table("species,gridref,date,count", *(f"A,{row}" for row in rows))).located
    assert located[["x", "year", "side"]].to_numpy().tolist() == [
        [521500, 2019, 1000],
        [531500, 1985, 1000],
        [541500, 2019, 1000],
        [551000, 2019, 2000],
        [565000, 2019, 10_000],
    ]


@pytest.mark.workflow
def test_specimens_without_days_give_range_sizes_and_an_atlas(tmp_path):
    corners = [f"{latitude},{longitude}" for latitude in (-19.31, -19.62) for longitude in (46.17, 46.53)]
    lines = [f"{name},{corner},{year}" for name, year in (("Alba una", 1971), ("Beta dua", "")) for corner in corners]
    (tmp_path / "records.csv").write_text("\n".join(["species,latitude,longitude,year", *lines]))
    path = str(tmp_path / "records.csv")
    settings = {"records": path, "species": {"sensitive": ["Beta dua"], "groups": {"All": ["*"]}}}
    assert "no occupancy" in dict(inspect(parse(settings)))[WARNINGS][0]
    with pytest.raises(InputError, match="remove `bayesian`"):
        list(inspect(parse({"records": path, "bayesian": {}})))

    assert "no occupancy" in run(tmp_path, settings)
    tables = tmp_path / "results" / "tables"
    areas = read_table(tables / "red_list.csv").query("measure == 'records'")
    assert areas["value"].tolist() == pytest.approx([1297, 16] * 2, rel=0.002)
    assert areas["threshold_met"].tolist() == [5000, 500] * 2
    assert read_table(tables / "occupancy_index.csv").empty
    page = next(tmp_path.glob("results/report/species/alba*/index.html")).read_text()
    assert "There is no occupancy" in page
    assert "1,297" in page


@pytest.mark.workflow
def test_the_workflow_marks_inadequate_species_and_hides_sensitive_ones(tmp_path):
    random = np.random.default_rng(1)
    visits = pd.DataFrame({"gridref": [f"TL{n % 10}1{n // 10}1" for n in random.integers(0, 60, 4000)]})
    visits["date"] = pd.Series(random.integers(2008, 2021, 4000)).astype(str) + [
        f"-06-{day}" for day in random.integers(10, 30, 4000)
    ]
    shares = {"Aglais io": 0.9, "Papilio machaon": 0.3, "Pieris napi": 0.3, "Vanessa cardui": 0.003}
    found = [visits[random.random(4000) < share].assign(species=name) for name, share in shares.items()]
    strays = pd.DataFrame(
        {"gridref": "NH1111", "date": "1999", "species": ["Papilio machaon", "Pieris napi", "Old one"]}
    )
    pd.concat([*found, strays]).to_csv(tmp_path / "records.csv", index=False)
    settings = {
        "records": "records.csv",
        "species": {"sensitive": ["Papilio machaon"], "groups": {"All": ["*"], "Scarce": ["Vanessa cardui"]}},
        "indicators": {"adequate_only": True, "recipe": "eu_grassland", "base_year": 2010},
        "trends": {"periods": {"reporting": {"first": 2013, "last": 2018}}},
        "bootstrap": {"replicates": 50},
        "species_per_job": 4,
    }
    run(tmp_path, settings)
    trends, indicators, evidence, outliers = (
        read_table(tmp_path / "results" / "tables" / f"{name}.csv")
        for name in ("trends", "indicator_trends", "red_list", "red_list_outliers")
    )
    assert trends.query("period == 'reporting'")["adequate"].tolist() == [True, True, True, False]
    assert indicators.query("period == 'long term'")["status"].tolist() == ["ok", "no_species"]
    assert indicators["first_year"][0] == 2010
    assert indicators["n_species"][0] == 3
    assert evidence.groupby("species").size().to_dict() == dict.fromkeys([*shares, "Old one"], 4)
    assert (evidence["value"].notna() | evidence["reason"].notna()).all()
    assert outliers["species"].tolist() == ["Pieris napi"]
    assert evidence["n_outliers"].sum() == 4
    assert "data are inadequate" in next(tmp_path.glob("results/report/species/vanessa*/index.html")).read_text()
    for change, message in [
        ({"indicators": {"base_year": 1990}}, "base_year"),
        ({"species": {"groups": {"None": []}}}, "is empty"),
    ]:
        assert message in run(tmp_path, settings | change, check=False)
