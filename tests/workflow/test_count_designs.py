"""One run with three walks a year, a change of method and a rotating panel, with its tables, warnings and atlas."""

import numpy as np
import pandas as pd
import pytest

from tests.support import result_table
from validation.count_designs import Population
from validation.running import run

pytestmark = pytest.mark.xdist_group("count_designs")
SETTINGS = {
    "counts": {"path": "walks.csv", "totals": "eggs.csv", "sites": "sites.csv"},
    "abundance": {"trend_by": "habitat", "site_weights": "area"},
    "bootstrap": {"replicates": 50},
}


@pytest.fixture(scope="module")
def project(tmp_path_factory):
    folder = tmp_path_factory.mktemp("designs")
    sites = pd.DataFrame({"site": range(60), "gridref": [f"TL{n % 6 * 4:02}{n // 6 * 4:02}" for n in range(60)]})
    is_wood = sites["site"] % 2 == 0
    sites.assign(habitat=np.where(is_wood, "wood", "farm"), area=np.where(is_wood, 1, 3)).to_csv(
        folder / "sites.csv", index=False
    )
    walks = Population(n_sites=60, year_sd=0).walks(3).counts
    is_timed = walks["year"] >= 2003 + walks["site"] % 7
    walks.assign(
        species="Walked",
        date=pd.to_datetime(walks["year"].astype(str) + "-03-31") + pd.to_timedelta(walks["day"], "D"),
        method=np.where(is_timed, "timed", "transect"),
        count=walks["count"] * np.where(is_timed, 3, 1),
    ).drop(columns=["year", "day", "north"]).to_csv(folder / "walks.csv", index=False)
    eggs = Population(n_sites=60, year_sd=0, slope=-0.1).annual_totals(rotation=3).counts
    eggs.assign(species="Rotated").to_csv(folder / "eggs.csv", index=False)
    (folder / "output.txt").write_text(run(folder, SETTINGS))
    return folder


def test_each_species_takes_the_method_of_its_design(project):
    designs = result_table(project, "abundance_designs").set_index("species")
    assert designs.loc["Walked", ["method", "trend", "effects"]].tolist() == ["shared_curve", "yearly", "method"]
    assert designs.loc["Rotated", ["method", "trend"]].tolist() == ["none", "smooth"]
    assert "Rotated: the sites are counted in rotating panels" in (project / "output.txt").read_text()


def test_the_nation_each_habitat_and_each_site_have_their_trends(project):
    trends = result_table(project, "trends").query("period == 'whole'").set_index(["species", "region"])
    assert trends.loc["Walked", "verdict"].to_dict() == dict.fromkeys(["national", "farm", "wood"], "no clear change")
    np.testing.assert_allclose(trends.loc["Rotated", "percent_change"], [-67] * 3, atol=12)
    site_trends = result_table(project, "site_trends")
    assert list(site_trends)[:8] == [
        "species",
        "site",
        "first_year",
        "last_year",
        "percent_change",
        "lower",
        "upper",
        "verdict",
    ]
    assert site_trends.query("status == 'ok'")["species"].value_counts().to_dict() == {"Walked": 60}


def test_the_atlas_describes_the_methods_that_were_used(project):
    page = (project / "results" / "report" / "data.html").read_text()
    assert "one flight curve for all years" in page
    assert "a smooth trend with good and bad years" in page
    assert "generalised abundance index" not in page
