"""A fragile trend is said to be so wherever a user meets it."""

import json

import numpy as np
import pandas as pd

from tests.assessment.test_count_checks import SITE, TIME, YEARS, totals
from validation.running import run
from voltine.store.folder import ResultFolder


def test_a_caveat_and_an_arrival_reach_the_last_lines_and_the_atlas(tmp_path):
    with_giant = totals(np.where(SITE == 7, 10 * 8**TIME, 1))
    by_species = {
        "Sound": totals(seed=1),
        "Swayed": with_giant,
        "Secret": with_giant,
        "Newcomer": totals(1.0 * (YEARS >= 2009), seed=2),
    }
    counts = pd.concat(table.assign(species=name) for name, table in by_species.items())
    counts.assign(site="Wood " + counts["site"].astype(str)).to_csv(tmp_path / "counts.csv", index=False)
    settings = {"counts": "counts.csv", "species": {"sensitive": "Secret"}, "bootstrap": {"replicates": 100}}
    printed = run(tmp_path, settings, cores=1)

    assert "Caveats: 2 of 4 trends in abundance are flagged (" in printed
    results = ResultFolder(tmp_path / "results")
    assert json.loads(results.provenance.read_text())["caveats"]["abundance"]["by_check"]["one_site"] == 2
    pages = {name: results.species_page(name).read_text() for name in by_species}
    assert "Caveat:" not in pages["Sound"]
    assert "Quote this only with its caveat: " in pages["Swayed"]
    assert "Wood 7" in pages["Swayed"]
    assert "Caveat: one site sways it." in pages["Secret"]
    assert "Wood 7" not in pages["Secret"]
    assert "rose from almost nothing in 2009" in pages["Newcomer"]
    front_page = (results.report / "index.html").read_text()
    assert "⚠ one site sways it</span>" in front_page
    assert "arrived in 2009" in front_page
