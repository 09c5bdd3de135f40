"""What a row rests on: a sighting, a specimen, a fossil or a living collection."""

from typing import get_args

import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.readers.support import SEEDED, absences, archive, counts, detected, dropped, records, table, totals
from voltine.config.tables import Basis
from voltine.errors import InputError
from voltine.readers.layouts.words import WORDS
from voltine.readers.values.meanings import meaning_of

NOT_WILD = "fossil or living collection"
OTHER = "other basis of record"
CLASSES = {
    "Human Observation": "observation",
    "Observation": "observation",
    "Machine Observation": "machine",
    "Preserved Specimen": "specimen",
    "Material Sample": "sample",
    "Material Entity": "sample",
    "Material Citation": "citation",
    "Literature": "citation",
    "Occurrence": "unstated",
    "Event": "unstated",
    "Fossil Specimen": "fossil",
    "Living Specimen": "living",
}
PREFIXES = ["", "dwc:", "http://rs.tdwg.org/dwc/terms/", "https://rs.tdwg.org/dwc/dwctype/", "MY.recordBasis"]


def based(*bases, **options):
    lines = (f"S{at},TL2181,2019-05-21,{basis}" for at, basis in enumerate(bases))
    return records(table("species,gridref,date,basisOfRecord", *lines), **options)


@SEEDED
@given(st.sampled_from(PREFIXES), st.sampled_from([str, str.upper, str.lower]), st.sampled_from(["", " ", "_", "-"]))
def test_a_class_means_the_same_in_every_spelling(prefix, case, gap):
    gap = "" if prefix else gap
    assert {name: meaning_of("basis", prefix + case(name.replace(" ", gap))) for name in CLASSES} == CLASSES


@pytest.mark.parametrize(
    ("text", "meaning"),
    [
        ("FossileSpecimen", "fossil"),
        ("SUBFOSSIL_AMBER_INCLUSION_SPECIMEN", "fossil"),
        ("Germplasm", "living"),
        ("HUMAN_OBSERVATION_SEEN", "observation"),
        ("Handled (catched, not preserved)", "observation"),
        ("Elävä näyte", "living"),
        ("EnvironmentalDNA", "sample"),
        ("Museum specimen", "specimen"),
    ],
)
def test_publishers_own_words(text, meaning):
    assert meaning_of("basis", text) == meaning


def test_the_config_can_name_every_meaning():
    assert set(get_args(Basis)) == set(WORDS["basis"])


def test_only_fossils_and_living_collections_are_left_out():
    clean = based(*CLASSES, "")
    assert dropped(clean) == {12: NOT_WILD, 13: NOT_WILD}
    assert "specimen (1)" in " ".join(clean.ledger.guesses)


def test_a_fossil_is_in_no_range():
    assert based("HumanObservation", "FOSSIL_SPECIMEN").located_species == ["S0"]


def test_the_config_chooses_the_bases():
    clean = based(
        "HUMAN_OBSERVATION", "LIVING_SPECIMEN", "PRESERVED_SPECIMEN", "", "FOSSIL", bases=["observation", "living"]
    )
    assert dropped(clean) == {4: OTHER, 5: OTHER, 6: NOT_WILD}


def test_an_absence_needs_no_basis():
    rows = ["A,TL2181,2019-05-21,present,HumanObservation", "B,TL2181,2019-05-21,absent,"]
    clean = records(table("species,gridref,date,occurrenceStatus,basisOfRecord", *rows), bases=["observation"])
    assert absences(clean) == ["B"]


def test_bases_need_their_column():
    with pytest.raises(InputError, match="`bases` is set"):
        records(table("species,gridref,date", "A,TL2181,2019-05-21"), bases=["observation"])


def test_an_unknown_basis_stops_the_run_until_it_is_mapped():
    with pytest.raises(InputError, match=r"line 3.*'Zoo'.*words: \{basis"):
        based("HumanObservation", "Zoo")
    assert detected(based("HumanObservation", "Zoo", words={"basis": {"Zoo": "living"}})) == ["S0"]


def test_a_row_of_another_basis_is_no_count_and_no_walk():
    events = ["eventID,locationID,eventDate", *(f"e{day},T,2019-04-0{day}" for day in (1, 2, 3, 4))]
    found = ["e1,A,3,HumanObservation", "e1,B,1,FossilSpecimen", "e2,A,50,LivingSpecimen", "e3,A,9,MachineObservation"]
    path = archive(events, ["id,scientificName,individualCount,basisOfRecord", *found])
    assert totals(counts(path)) == {("A", "T", 2019, 1): 3, ("A", "T", 2019, 3): 9}
    assert counts(path).species == ["A"]
    assert counts(path, bases=["observation"]).visits["day"].tolist() == [1, 4]
