"""One small run with `colonisation`, of species that move, stand still, arrive late or cannot be fitted."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from validation.colonisation import Land, Species, beside_truth, write_scheme
from validation.running import run
from voltine.store.folder import ResultFolder

pytestmark = pytest.mark.xdist_group("colonisation")
SIDE = 22
N_YEARS = 12


def of_presence(occupied):
    return Species(occupied, np.zeros((2, *occupied.shape)), {})


@pytest.fixture(scope="module")
def scheme(tmp_path_factory):
    folder = tmp_path_factory.mktemp("colonisation")
    random = np.random.default_rng(1)
    land = Land.drawn(random, SIDE, N_YEARS)
    from_south = SIDE - 1 - np.arange(SIDE**2) // SIDE
    front = 3 * (np.arange(N_YEARS)[:, None] - 6)
    species = {
        "Moving one": Species.moving(random, land, year_deviation=0.2),
        "Static one": Species.static(random, land),
        "Arriving one": of_presence(from_south + 3 * random.random(SIDE**2) < front),
        "Scarce one": of_presence(np.tile(np.arange(SIDE**2) % 45 == 0, (N_YEARS, 1))),
        "Unmodelled one": Species.static(random, land),
    }
    settings = write_scheme(folder, random, land, species, visits_a_cell=2.5)
    settings["occupancy"]["exclude"].append("Unmodelled one")
    settings["colonisation"] = {"exclude": ["Background *"]}
    run(folder, settings | {"bootstrap": {"replicates": 20}}, cores=1)
    return folder, beside_truth(folder, land, species)


def test_every_species_has_a_status(scheme):
    fits = pd.read_csv(scheme[0] / "results/tables/colonisation_fits.csv").set_index("species")
    assert fits["status"].to_dict() == {
        "Arriving one": "boundary",
        "Moving one": "ok",
        "Scarce one": "too_few_data",
        "Static one": "boundary",
        "Unmodelled one": "not_fitted",
    }
    assert fits.loc["Arriving one", "reason"] == "the records cannot tell extinction from zero"
    assert fits.loc["Arriving one", "first_year"] == 2003
    assert "fewer than 20 cells" in fits.loc["Scarce one", "reason"]


def test_rates_and_effects_are_recovered_in_each_region(scheme):
    found = scheme[1].query("species == 'Moving one'")
    assert len(found) == 3 * (4 * N_YEARS - 3) + 4
    assert found["truth"].between(found["lower"], found["upper"]).mean() > 0.85
    assert (found["estimate"] - found["truth"]).abs().mean() < 0.03
    warmth = found[found["quantity"].str.endswith("warmth")]
    assert warmth["se"].max() < 0.25
    assert (np.abs(warmth["estimate"] - warmth["truth"]) / warmth["se"]).max() < 3


def test_a_static_species_has_no_confident_turnover(scheme):
    turnover = scheme[1].query("species == 'Static one' and quantity == 'turnover'")
    assert set(turnover["status"]) == {"boundary"}
    assert turnover["lower"].max() == 0
    assert turnover["estimate"].max() < 0.02


def test_a_front_shows_in_the_maps_and_the_years_before_it_have_rows(scheme):
    cube = xr.open_zarr(scheme[0] / "results/colonisation.zarr").sel(species="Arriving one")
    colonisation = cube["colonisation"].mean("x").to_pandas()
    northern_limit = (colonisation.loc[2007:2011] > 0.5).idxmax(axis=1)
    assert northern_limit.diff().mean() == pytest.approx(3000, abs=1000)
    assert cube["status"].values[:3].tolist() == ["not_fitted", "not_fitted", "boundary"]
    early = scheme[1].query("species == 'Arriving one' and year < 2003")
    assert set(early["status"]) == {"not_fitted"}


def test_the_atlas_shows_the_rates_or_why_there_are_none(scheme):
    results = ResultFolder(scheme[0] / "results")
    assert 'name="layer" value="extinction"' in results.species_page("Moving one").read_text()
    assert (
        "The records cannot tell colonisation or extinction from zero" in results.species_page("Static one").read_text()
    )
    assert "There are no rates" in results.species_page("Scarce one").read_text()
    assert "MacKenzie et al. 2003" in (results.report / "data.html").read_text()
