"""A table of visits beside the records, and eBird's two files."""

import io
import zipfile

import numpy as np
import pytest

from tests.readers.support import file, table
from tests.readers.tables.visit_support import Read, on
from voltine.errors import InputError

VISITS = ("visit id,gridref,date,duration minutes", f"v1,{on(1)},10", f"v2,{on(1)},20", f"v3,{on(2)},30")


def joined(records, visits=VISITS, **settings):
    return Read({"path": table(*records), "visits": table(*visits)}, **settings)


def test_records_take_their_day_and_place_from_their_visit():
    read = joined(["species,visit id", "A,v2", "B,v3", "B,v9", "B,v4"], [*VISITS, "v4,TL28,2020-04-03,5"])
    assert read.history("A") == [(1, 0), (1, 1), (2, 0)]
    assert read.history("A", by_observer=False) == [(1, 0), (1, 1), (2, 0)]
    assert read.visits("A")["duration"].tolist() == [10, 20, 30]
    assert read.visits("A")["complete"].all()
    assert read.fates() == {"kept": 2, "not in the visits table": 1, "imprecise location": 1}
    assert read.fates("checklists") == {"kept": 3, "imprecise location": 1}
    assert read.clean.located[["year", "x"]].values.tolist() == [[2020, 521500], [2020, 521500], [2020, 525000]]


def test_records_of_no_listed_visit_stay_casual():
    read = joined(["species,visit id,gridref,date", f"A,v1,{on(1)}", f"A,,{on(5)}", f"B,v9,{on(6)}"])
    assert read.history("A") == [(1, 1), (1, 0), (2, 0), (5, 1), (6, 0)]
    assert read.visits("A")["alone"].tolist() == [False, False, False, True, False]
    assert "2 stay as casual records" in read.warned


def test_without_ids_records_join_by_place_date_and_label():
    visits = ["gridref,date,visit", f"{on(1)},1", f"{on(1)},2", f"{on(2)},1"]
    read = joined(["species,gridref,date,visit", "A,TL215815,01/04/2020,2", "A,TL2181,13/04/2020,1"], visits)
    assert read.history("A") == [(1, 0), (1, 1), (2, 0), (13, 1)]


def test_replicates_that_the_records_do_not_tell_apart_are_pooled():
    visits = ["gridref,date,visit,recorder", f"{on(1)},1,Ann", f"{on(1)},2,Bob", f"{on(2)},1,Bob"]
    read = joined(["species,gridref,date", f"A,{on(1)}"], visits)
    assert read.history("A") == [(1, 1), (2, 0)]
    assert "are pooled" in read.said


def test_a_record_joins_its_own_recorders_visit():
    visits = ["gridref,date,recorder", f"{on(1)},Ann Lee", f"{on(1)},Bob Roe"]
    read = joined(["species,gridref,date,recorder", f"A,{on(1)},bob roe"], visits)
    assert read.history("A") == [(1, 0), (1, 1)]
    assert read.history("A", by_observer=False) == [(1, 1)]


def test_an_empty_visit_is_of_the_same_source_and_recorder_as_the_others():
    read = joined(["species,visit id,gridref,date,source,recorder", f"A,v1,{on(1)},club,Ann", f"A,,{on(5)},app,Bob"])
    assert read.visits("A")["source"].tolist() == ["club", "club", "club", "app"]
    assert read.visits("A")["recorder"].tolist() == [-1, -1, -1, 0]


def test_listed_visits_are_public_effort():
    read = joined(["species,visit id", "A,v1", "S,v3"], species={"sensitive": ["S"]})
    assert read.history("A") == [(1, 1), (1, 0), (2, 0)]
    assert read.sightings("A").visits.list_length.tolist() == [1, 0, 0]


@pytest.mark.parametrize(
    ("records", "visits", "message"),
    [
        (["species,gridref,date", f"A,{on(9)}"], VISITS, "no record belongs to any"),
        (["species,visit id,gridref,date", f"A,v3,{on(9)}"], VISITS, "line 2.*on another day"),
        (["species,visit id", "A,v1"], [*VISITS, f"v1,{on(9)},5"], "line 5.*has this id"),
        (["species,visit id", "A,v1"], ["gridref,date", on(1)], r"records: \{visits.*visit: NAME"),
        (["species,visit id", "A,v1"], ["visit id,date", "v1,2020-04-01"], r"records: \{visits.*gridref: NAME"),
    ],
)
def test_tables_that_do_not_fit_together_are_refused(records, visits, message):
    with pytest.raises(InputError, match=message):
        joined(records, visits)


def test_a_column_that_the_empty_visits_would_lack_is_refused():
    with pytest.raises(InputError, match="only the records have"):
        joined(["species,visit id,wind", "A,v1,3"], occupancy={"detection": "~ wind"})


def test_years_of_visits_that_the_records_do_not_cover_are_a_warning():
    later = [f"w{day},TL2181,2021-04-{day:02},5" for day in range(1, 25)]
    assert "no visit in 2021 has a record" in joined(["species,visit id", "A,v1"], [*VISITS, *later]).warned


def test_a_survey_that_never_has_the_casual_species_is_a_warning():
    places = [f"TL{2100 + at},2020-04-01" for at in range(40)]
    records = [f"A,{places[0]}", *(f"B,{place[:-1]}2" for place in places)]
    assert "such as 'B', are on no" in joined(["species,gridref,date", *records], ["gridref,date", *places]).warned


def event_archive(parent):
    def fields(*terms):
        return "".join(f'<field index="{at}" term="dwc/terms/{term}"/>' for at, term in enumerate(terms))

    events = fields("eventID", "eventDate", "decimalLatitude", "decimalLongitude", "parentEventID")
    core = f'<core rowType="Event"><files><location>e.txt</location></files><id index="0"/>{events}</core>'
    rows = f'<files><location>o.txt</location></files><coreid index="0"/>{fields("eventID", "scientificName")}'
    with zipfile.ZipFile(content := io.BytesIO(), "w") as packed:
        packed.writestr("meta.xml", f'<archive>{core}<extension rowType="Occurrence">{rows}</extension></archive>')
        packed.writestr("e.txt", f"e1,2020-04-01,52.417,-0.215,\ne2,2020-04-02,52.417,-0.215,{parent}\n")
        packed.writestr("o.txt", "e1,A\n")
    return dict.fromkeys(["path", "visits"], file(content.getvalue()))


@pytest.mark.parametrize("parent", ["", "e1"])
def test_the_events_of_a_darwin_core_archive_may_be_its_visits(parent):
    assert Read(event_archive(parent)).history("A") == [(1, 1), (2, 0)]


CHECKLISTS = {  # day, observer, protocol, minutes, km, complete, group
    "S1": (1, "obsr1", "Traveling", 30, 0.5, 1, ""),
    "S2": (1, "obsr1", "Stationary", 10, "", 1, ""),
    "S3": (2, "obsr2", "Incidental", "", "", 0, ""),
    "S4": (3, "obsr3", "Traveling", 60, 0.8, 1, "G1"),
    "S5": (3, "obsr2", "Traveling", 60, 0.8, 1, "G1"),
    "S6": (4, "obsr1", "Stationary", 5, "", 1, ""),
    "S7": (5, "obsr1", "Incidental", "", "", 0, ""),
}
SIGHTINGS = [  # checklist, category, name, exotic code, count, approved
    ("S1", "species", "Parus major", "", "X", 1),
    ("S1", "issf", "Parus major", "", 2, 1),
    ("S1", "slash", "Larus fuscus/marinus", "", 1, 1),
    ("S1", "hybrid", "Larus fuscus x marinus", "", 1, 1),
    ("S2", "form", "Pica pica", "N", 1, 1),
    ("S2", "species", "Aix sponsa", "X", 1, 1),
    ("S2", "species", "Parus major", "", 1, 0),
    ("S3", "species", "Pica pica", "", 1, 1),
    ("S3", "species", "Sitta europaea", "", 1, 1),
    ("S4", "intergrade", "Parus major", "", 1, 1),
    ("S5", "species", "Pica pica", "P", 1, 1),
    ("S5", "spuh", "Aves sp.", "", 1, 1),
]
OLD_NAMES = {
    "Traveling": "eBird - Traveling Count",
    "Stationary": "eBird - Stationary Count",
    "Incidental": "eBird - Casual Observation",
}


def ebird_files(protocol_column="OBSERVATION TYPE", protocols=None):
    header = ["LAST EDITED DATE", "LATITUDE", "LONGITUDE", "OBSERVATION DATE", "OBSERVER ID", protocol_column]
    header += ["DURATION MINUTES", "EFFORT DISTANCE KM", "ALL SPECIES REPORTED", "GROUP IDENTIFIER"]
    header += ["SAMPLING EVENT IDENTIFIER", "NUMBER OBSERVERS", "TRIP COMMENTS"]
    events = {}
    for name, (day, observer, protocol, *effort) in CHECKLISTS.items():
        start = ["2022-01-01 10:00:00", 52.417, -0.215, f"2020-04-{day:02}", observer]
        events[name] = [*start, (protocols or {}).get(protocol, protocol), *effort, name, 1, '"never closed']
    own = ["CATEGORY", "SCIENTIFIC NAME", "EXOTIC CODE", "OBSERVATION COUNT", "APPROVED"]
    sightings = [["GLOBAL UNIQUE IDENTIFIER", *own, *header], *(["URN", *rest, *events[at]] for at, *rest in SIGHTINGS)]
    return [
        table(*("\t".join(map(str, row)) + "\t" for row in rows)) for rows in (sightings, [header, *events.values()])
    ]


@pytest.mark.parametrize("version", [("OBSERVATION TYPE",), ("PROTOCOL NAME",), ("PROTOCOL TYPE", OLD_NAMES)])
def test_ebirds_two_files_need_no_mapping(version):
    sightings, events = ebird_files(*version)
    read = Read({"path": sightings, "visits": events})
    assert read.clean.species == ["Parus major", "Pica pica", "Sitta europaea"]
    assert read.history("Parus major") == [(1, 1), (1, 0), (3, 1), (4, 0)]
    assert read.history("Pica pica") == [(1, 0), (1, 1), (2, 1), (3, 1), (4, 0)]
    visits = read.visits("Pica pica")
    assert visits["alone"].tolist() == [False, False, True, False, False]
    assert visits["complete"].tolist() == [True, True, False, True, True]
    assert visits["protocol"].tolist() == ["Traveling", "Stationary", "Incidental", "Traveling", "Stationary"]
    assert visits["recorder"].tolist() == [0, 0, 1, 2, 0]
    np.testing.assert_equal(visits["distance"].to_numpy(), [0.5, 0, np.nan, 0.8, 0])
    np.testing.assert_equal(visits["duration"].to_numpy(), [30, 10, np.nan, 60, 5])
    assert read.fates() == {
        "kept": 6,
        "rejected by a verifier": 1,
        "above species rank": 3,
        "captive or cultivated": 1,
        "duplicate": 1,
    }
    assert read.fates("checklists") == {"kept": 4, "incomplete list": 2, "duplicate": 1}


def test_ebirds_sightings_alone_give_the_checklists_that_found_something():
    read = Read(ebird_files()[0], {"model": "space_time", "detection": "~ duration_minutes"})
    assert read.history("Parus major") == [(1, 1), (1, 0), (3, 1)]
    assert read.visits("Parus major")["list_length"].tolist() == [1, 1, 2]
    assert read.visits("Parus major")["duration_minutes"].tolist() == [30, 10, 60]


def test_ebirds_checklists_do_not_count_against_another_files_butterflies():
    butterflies = table(
        "species,lat,lon,date", "Aglais io,52.417,-0.215,2020-04-09", "Pieris napi,52.417,-0.215,2020-04-10"
    )
    read = Read([ebird_files()[0], butterflies])
    assert read.history("Aglais io") == [(9, 1), (10, 0)]
    assert read.clean.columns.sources == ("eBird", "unknown")


def test_many_records_whose_id_no_visit_has_are_a_warning():
    visits = table("visit id,gridref,date", *(f"v{day},{on(day)}" for day in range(1, 11)))
    records = table("species,visit id", "A,V1", *(f"A,v{day}" for day in range(2, 11)))
    read = Read({"path": records, "visits": visits})
    assert read.fates() == {"kept": 9, "not in the visits table": 1}
    assert "an id that no visit has" in read.warned
