"""Whole runs from tables of finished indices."""

import json

import numpy as np
import pandas as pd
import pytest

from tests.support import result_table, run_example
from validation.running import run

pytestmark = pytest.mark.reference


def test_the_uk_example_gives_defras_indicators_and_an_atlas(shared, tmp_path):
    results = run_example(shared, tmp_path, "uk_indicator")
    found = pd.read_csv(results / "tables" / "indicators.csv")
    published = pd.read_csv(shared / "expected" / "defra_indicator.csv").rename(columns={"indicator": "group"})
    both = found.merge(published, on=["group", "year"])
    assert len(both) == 2 * 45
    np.testing.assert_allclose(both["indicator"], both["unsmoothed"], rtol=0.025)
    assert found["lower"].isna().all()

    trends = pd.read_csv(results / "tables" / "trends.csv").query("period == 'whole'").set_index("species")
    assert trends["verdict"]["Lasiommata megera"] == "decline"
    assert set(trends["interval"].dropna()) == {"regression"}
    declines = pd.read_csv(results / "tables" / "red_list.csv").query("criterion == 'A2'")
    assert len(declines) == 59
    assert declines["value"].notna().all()
    assert "Habitat specialist" in (results / "report" / "index.html").read_text()
    assert not (results / "report" / "effort.html").exists()


def test_two_countries_with_errors_give_the_msi_tools_indicator_and_hide_a_sensitive_species(shared, tmp_path):
    table = pd.read_csv(shared / "data" / "indicators" / "indices_with_errors.csv")
    rare = table[table["species"] == "Aglais io"].assign(species="Rare one", country="Islet")
    pd.concat([table.assign(country="North"), table.assign(country="South"), rare]).to_csv(
        tmp_path / "indices.csv", index=False
    )
    settings = {
        "indices": "indices.csv",
        "species": {"groups": {"Wider countryside": sorted(set(table["species"]))}, "sensitive": ["Rare one"]},
        "indicators": {"recipe": "msi"},
        "bootstrap": {"replicates": 200},
    }
    run(tmp_path, settings, cores=2)
    expected = pd.DataFrame(json.loads((shared / "expected" / "msi.json").read_text())["years"])
    indicators = result_table(tmp_path, "indicators")
    north = indicators.query("region == 'North'")
    national = indicators.query("region == 'national'")
    for found in (north, national):
        np.testing.assert_allclose(found["indicator"], expected["MSI"], rtol=0.02)
        np.testing.assert_allclose(found["smoothed"], expected["Trend"], rtol=0.02)
    assert result_table(tmp_path, "indicator_trends").query("period == 'long term'")["rate"].round(3).eq(0.992).all()
    widths = [np.log(found["upper"] / found["lower"]).median() for found in (north, national)]
    assert widths[0] == pytest.approx(np.log(expected["upper_CL_MSI"] / expected["lower_CL_MSI"]).median(), rel=0.15)
    assert widths[1] / widths[0] == pytest.approx(2**-0.5, rel=0.2)

    pages = list((tmp_path / "results" / "report").rglob("*.html"))
    assert len(pages) == 24 + 2 + 2
    assert [page.name for page in pages if "Islet" in page.read_text()] == []
