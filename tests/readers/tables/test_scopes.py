"""Surveys that say which species they looked for, and quantities that stand for counts."""

import pytest

from tests.readers.support import archive, table
from tests.readers.tables.count_support import ReadCounts
from tests.readers.tables.visit_support import Read
from voltine.errors import InputError

NAPI, RAPAE, ATHALIA, BEE = "Pieris napi", "Pieris rapae", "Melitaea athalia", "Bombus terrestris"
SURVEYS = "id,targetTaxonomicScope,excludedTaxonomicScope,isTaxonomicScopeFullyReported"
PLACE = "T,52.4,-0.2"


def surveyed(*scopes, found=(), families=False):
    """A walk on 1 April that found three butterflies, a bee survey on the 2nd, and a survey on the 3rd."""
    events = ["eventID,locationID,decimalLatitude,decimalLongitude,eventDate"]
    events += [f"e{day},{PLACE},2020-04-0{day}" for day in (1, 2, 3)]
    rows = [("e1", NAPI), ("e1", RAPAE), ("e1", ATHALIA), ("e2", BEE), *(("e3", name) for name in found)]
    family = {NAPI: "Pieridae", RAPAE: "Pieridae", ATHALIA: "Nymphalidae", BEE: "Apidae"} if families else {}
    occurrences = ["id,scientificName,individualCount,family"]
    occurrences += [f"{event},{name},2,{family.get(name, '')}" for event, name in rows]
    surveys = [SURVEYS, "e1,Papilionoidea,,true", "e2,Bombus,,true", *(f"e3,{scope}" for scope in scopes)]
    return archive(events, occurrences, surveys)


def zeros_on_the_third(read):
    visits = {name: read.visits(name) for name in read.clean.species}
    return {name for name, own in visits.items() if ((own["day"] == 3) & (own["count"] == 0)).any()}


@pytest.mark.parametrize(
    ("scopes", "expected"),
    [
        ([f"{ATHALIA},,true"], {ATHALIA}),
        ([f'"{ATHALIA} (Rottemburg, 1775) | {NAPI}",,true'], {ATHALIA, NAPI}),
        ([f"{ATHALIA},,true", f"{NAPI},,true"], {ATHALIA, NAPI}),
        (["Pieris,,true"], {NAPI, RAPAE}),
        (["Pieris spp.,,"], {NAPI, RAPAE}),
        (["Papilionoidea,,true"], {NAPI, RAPAE, ATHALIA}),
        (["Papilionoidea | Bombus,Pieris,true"], {ATHALIA, BEE}),
        ([f",{RAPAE},true"], {NAPI, ATHALIA, BEE}),
        (["Papilionoidea,,false"], set()),
        (["Phengaris arion,,true"], set()),
        (["Pieridae,,true"], set()),
        ([], {NAPI, RAPAE, ATHALIA, BEE}),
    ],
)
def test_an_empty_survey_is_a_zero_only_within_its_scope(scopes, expected):
    assert zeros_on_the_third(ReadCounts(surveyed(*scopes))) == expected


@pytest.mark.parametrize(
    ("scope", "expected"),
    [
        ("Pieridae,,true", {NAPI, RAPAE}),
        ("Papilionoidea,Pieridae,true", {ATHALIA}),
        ("butterflies,,", {NAPI, RAPAE, ATHALIA}),
    ],
)
def test_a_column_of_families_places_the_species(scope, expected):
    assert zeros_on_the_third(ReadCounts(surveyed(scope, families=True))) == expected


def test_a_record_places_its_whole_genus_in_a_higher_taxon():
    assert zeros_on_the_third(ReadCounts(surveyed("Pieridae,,true", found=[NAPI]))) == {RAPAE}


def test_a_species_that_cannot_be_placed_gets_a_warning():
    assert f"whether '{BEE}' belongs to 'Papilionoidea'" in ReadCounts(surveyed()).warned


def test_a_species_out_of_scope_is_not_counted_only_when_it_is_noticed():
    assert ReadCounts(surveyed(f"{ATHALIA},,true", found=[NAPI])).counts(NAPI) == [2]


def test_a_target_under_another_name_gets_a_warning():
    assert "'Mellicta athalia' is none" in ReadCounts(surveyed("Mellicta athalia,,true", found=[ATHALIA])).warned


def test_the_config_can_leave_the_targets_unread():
    assert ReadCounts(surveyed(f"{ATHALIA},,true"), columns={"target": None}).counts(NAPI) == [2, 0, 0]


def test_an_event_takes_its_parents_scope():
    events = ["eventID,parentEventID,locationID,eventDate", "all,,T,2020", "one,,T,2020"]
    events += ["e1,all,,2020-04-01", "e2,one,,2020-04-02", "e3,all,,2020-04-03"]
    occurrences = ["id,scientificName,individualCount", f"e1,{NAPI},4", f"e2,{ATHALIA},1"]
    surveys = [SURVEYS, "all,Papilionoidea,,true", f"one,{ATHALIA},,true"]
    assert ReadCounts(archive(events, occurrences, surveys)).counts(NAPI) == [4, 0]


def test_a_visits_table_may_name_each_walks_target():
    visits = table("site,date,Target species", "a,2020-04-01,", "a,2020-04-02,B", "a,2020-04-03,all")
    read = ReadCounts(table("site,date,species,count", "a,2020-04-01,A,3", "a,2020-04-01,B,1"), visits=visits)
    assert read.counts("A") == [3, 0]
    assert read.counts("B") == [1, 0, 0]


def test_a_scope_gives_no_zero_on_a_walk_known_only_from_a_sensitive_species():
    rows = ["a,2020-04-01,A,3,", "a,2020-04-01,B,1,", "a,2020-04-02,S,1,A | S"]
    assert ReadCounts(table("site,date,species,count,target species", *rows), sensitive=["S"]).counts() == [3]


def as_visits(path):
    return Read({"path": path, "visits": path})


def as_transects(path):
    records = table("species,latitude,longitude,date", "M,52.4,-0.2,2019-05-01", "N,52.4,-0.2,2019-05-02")
    return Read(records, {"transects": True}, counts=path)


@pytest.mark.parametrize("read", [Read, as_visits, as_transects])
def test_occupancy_takes_no_miss_from_a_survey_of_another_species(read):
    history = read(surveyed(f"{ATHALIA},,true", found=[ATHALIA])).history(NAPI)
    assert [visit for visit in history if visit[0] <= 3] == [(1, 1)]


@pytest.mark.parametrize("read", [as_visits, as_transects])
def test_occupancy_takes_a_miss_from_an_empty_survey_of_the_species(read):
    history = read(surveyed(f"{ATHALIA},,true")).history(ATHALIA)
    assert [visit for visit in history if visit[0] <= 3] == [(1, 1), (3, 0)]


def test_a_listed_visit_that_is_not_fully_reported_is_no_miss():
    assert as_visits(surveyed("Papilionoidea,,false", found=[ATHALIA])).history(NAPI) == [(1, 1)]


def quantities(*cells, columns="individualCount,organismQuantity,organismQuantityType"):
    return table(f"site,date,species,{columns}", *(f"a,2020-04-0{at + 1},A,{own}" for at, own in enumerate(cells)))


SOLE = "organismQuantity,organismQuantityType"


@pytest.mark.parametrize("kind", ["individuals", "Individual", "number of individuals", "adults", "individualCount"])
def test_a_quantity_of_individuals_fills_a_blank_count(kind):
    assert ReadCounts(quantities("3,,", f",5,{kind}", f"2,9,{kind}")).counts() == [3, 5, 2]


def test_an_archives_quantities_fill_its_counts():
    events = ["eventID,locationID,eventDate", "e1,T,2020-04-01", "e2,T,2020-04-02"]
    occurrences = [f"id,scientificName,individualCount,{SOLE}", "e1,A,3,,", "e2,A,,5,individuals"]
    assert ReadCounts(archive(events, occurrences)).counts() == [3, 5]


@pytest.mark.parametrize("kind", ["% cover", "biomass", "individuals per m2", "DAFOR", "eggs", ""])
def test_another_quantity_is_neither_a_count_nor_a_zero(kind):
    read = ReadCounts(quantities("3,,", f",5,{kind}"))
    assert read.counts() == [3]
    assert "type is not individuals" in read.warned


def test_a_table_of_other_quantities_alone_stops_until_its_type_is_explained():
    path = quantities("4,stuks", "5,stuks", columns=SOLE)
    with pytest.raises(InputError, match=r"quantity_type: \{'stuks': individuals\}"):
        ReadCounts(path)
    assert ReadCounts(path, words={"quantity_type": {"stuks": "individuals"}}).counts() == [4, 5]


def test_a_species_that_is_always_counted_in_pairs_keeps_them():
    assert ReadCounts(quantities("4,pairs", "1,Pair", columns=SOLE)).counts() == [4, 1]


def test_quantities_without_a_type_get_a_warning_until_it_is_given():
    path = quantities("4", "0", columns="organismQuantity")
    assert "have no type" in ReadCounts(path).warned
    assert ReadCounts(path, constants={"quantity_type": "individuals"}).warned == ""


def test_many_rows_without_a_count_get_a_warning_whose_advice_fills_them():
    path = quantities("4,", ",7", columns="count,estimate")
    assert "have no count" in ReadCounts(path).warned
    assert ReadCounts(path, columns={"quantity": "estimate"}, constants={"quantity_type": "individuals"}).counts() == [
        4,
        7,
    ]


def test_blanks_among_written_zeros_are_missed_visits():
    assert ReadCounts(quantities("4", "", "0", columns="count")).warned == ""
