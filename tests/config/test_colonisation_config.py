"""How the section `colonisation` follows `occupancy`."""

import pytest

from validation.running import demo_settings
from voltine.config import parse
from voltine.errors import InputError

RECORDS = {"records": "records.csv"}


def test_it_takes_the_species_of_occupancy_unless_it_names_its_own():
    occupancy = {"species": ["A*"], "exclude": ["Ab"]}
    names = ["Aa", "Ab", "Ac", "Ba"]
    inherited = parse(RECORDS | {"occupancy": occupancy, "colonisation": {}})
    own = parse(RECORDS | {"occupancy": occupancy, "colonisation": {"species": ["Ab", "Ac"]}})
    assert inherited.colonisation.selected(names) == ["Aa", "Ac"]
    assert own.colonisation.selected(names) == ["Ab", "Ac"]


def test_it_is_off_by_default_and_on_in_the_demo():
    assert parse(RECORDS).colonisation is None
    assert parse(demo_settings(whole=True)).colonisation.species == ["Simulated 01"]


def test_it_brings_the_space_time_model_even_beside_the_bayesian_one():
    assert parse(RECORDS | {"bayesian": {}, "colonisation": {}}).occupancy.model == "space_time"


def test_a_yearly_model_is_refused_with_a_remedy_that_works():
    with pytest.raises(InputError, match=r"Set occupancy\.model: space_time"):
        parse(RECORDS | {"occupancy": {"psi": "~ north"}, "colonisation": {}})
    assert parse(RECORDS | {"occupancy": {"psi": "~ north", "model": "space_time"}, "colonisation": {}}).colonisation


def test_it_needs_records():
    with pytest.raises(InputError, match="colonisation needs the section 'records'"):
        parse({"counts": "counts.csv", "colonisation": {}})
