"""Which configs get the model of how people looked, and which keep the model that they spell out."""

import pytest

from voltine.analyses.occupancy.sentences import greeting
from voltine.config import parse
from voltine.config.occupancy import Occupancy
from voltine.errors import InputError
from voltine.occupancy.space_time.spec import DETECTION, EFFORT_TERMS

SPELLED_OUT = {"model": "space_time", "detection": "~ week"}


def occupancy(**keys):
    return parse({"records": "records.csv", "occupancy": keys}).occupancy


@pytest.mark.parametrize(
    ("keys", "terms_of_effort", "fair_lists"),
    [
        ({}, EFFORT_TERMS, True),
        ({"model": "space_time", "psi": "~ north"}, EFFORT_TERMS, True),
        ({"terms": {"learning": False}}, ("sources", "recorders", "detection_cells"), True),
        ({"fair_lists": False}, EFFORT_TERMS, False),
        ({"effort": "list_length"}, (), False),
        (SPELLED_OUT, (), False),
        ({"terms": {"walk": True}}, (), False),
        ({"terms": {"field": False, "recorders": True}}, ("recorders",), False),
        (SPELLED_OUT | {"source_detection": {"app": "~ 1"}}, ("sources",), False),
        ({"detection": "~ week", "effort": "modelled"}, EFFORT_TERMS, True),
        (SPELLED_OUT | {"effort": "modelled"}, EFFORT_TERMS, True),
    ],
    ids=str,
)
def test_effort_is_modelled_unless_a_model_is_spelled_out(keys, terms_of_effort, fair_lists):
    given = occupancy(**keys)
    as_a_job_reads_it = Occupancy.model_validate(given.model_dump(mode="json")).for_species("Aa una")
    for settings in (given, as_a_job_reads_it):
        assert tuple(term for term in EFFORT_TERMS if term not in settings.switched_off()) == terms_of_effort
        assert settings.has_fair_lists == fair_lists


def test_one_species_can_keep_a_model_of_its_own():
    given = occupancy(model="space_time", per_species={"Aa una": {"terms": {"field": False}}})
    assert not given.for_species("Aa una").models_effort
    assert given.for_species("Bb dua").models_effort
    assert "spells it out for Aa una" in greeting(given, {})[-1]


def test_one_species_can_have_a_yearly_model_beside_modelled_effort():
    given = occupancy(effort="modelled", per_species={"Aa una": {"model": "occupancy"}})
    assert not given.for_species("Aa una").models_effort
    assert given.for_species("Bb dua").models_effort


def test_only_the_default_of_modelled_effort_reads_the_length_of_a_search():
    def detection(**keys):
        return occupancy(**keys).formulas([], carried=["duration", "protocol"])[0][1]

    assert detection() == f"{DETECTION} + log(duration + 1)"
    assert detection(effort="list_length") == DETECTION
    assert detection(**SPELLED_OUT, effort="modelled") == "~ week"


@pytest.mark.parametrize(("keys", "remedy"), [({}, "`effort: list_length`"), (SPELLED_OUT, "`effort: modelled`")])
def test_the_run_says_what_stands_for_effort(keys, remedy):
    assert remedy in greeting(occupancy(**keys), keys)[-1]


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"model": "occupancy", "effort": "modelled"}, "effort needs the space-time model"),
        ({"model": "occupancy", "terms": {"recorders": True}}, "terms.recorders needs the space-time model"),
        ({"effort": "modelled", "multi_year": True}, "multi_year needs the yearly model"),
        ({"model": "occupancy", "fair_lists": True}, "fair_lists needs the space-time model"),
        ({"source_detection": {"app": "~ 1"}, "terms": {"sources": False}}, "needs the term for sources"),
    ],
)
def test_keys_that_contradict_each_other_are_refused(keys, message):
    with pytest.raises(InputError, match=message):
        occupancy(**keys)
