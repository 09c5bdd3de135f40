"""Darwin Core archives whose events lie within others, however their publishers spread the terms."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.readers.support import SEEDED, archive, table
from tests.readers.tables.count_support import ReadCounts
from tests.readers.tables.visit_support import Read

HERE = "52.417,-0.215"
ELSEWHERE = "52.517,-0.215"
EVENTS = "eventID,parentEventID,locationID,eventDate"
FOUND = "eventID,scientificName,individualCount"
TWO_SECTIONS = [FOUND, "a,A,3", "b,A,3"]
AS_VISITS = pytest.mark.parametrize("as_visits", [False, True])


def read(path, as_visits, **keys):
    return ReadCounts(path, **keys, **({"visits": path} if as_visits else {}))


def scheme(walks, *, repeated, in_season, are_dated, are_named, id_is_term):
    """An archive of one transect's walks, a day apart. Each is a list of its sections' counts of A."""

    def event(name, parent, place, date):
        return f"{name if id_is_term else 'key ' + name},{name},{parent},{place},{date},{HERE}"

    events = [f"id,{EVENTS},decimalLatitude,decimalLongitude", *[event("season", "", "T", "2020")] * in_season]
    occurrences = [",".join(["id", *repeated, "scientificName,individualCount"])]
    for day, sections in enumerate(walks, 1):
        date = f"2020-04-{day:02}"
        events.append(event(f"w{day}", "season", "", date) if in_season else event(f"w{day}", "", "T", date))
        for number, count in enumerate(sections):
            terms = {"eventID": f"w{day}s{number}", "parentEventID": f"w{day}", "locationID": f"s{number}" * are_named}
            events.append(event(*terms.values(), f"{date}T10:0{number}" * are_dated))
            key = events[-1].split(",")[0]
            rows = [f"A,{count}"] * bool(count) + ["B,1"] * (day == 1)
            occurrences += [",".join([key, *(terms[term] for term in repeated), row]) for row in rows]
    return archive(events, occurrences)


WALKS = st.lists(st.lists(st.integers(0, 2), min_size=1, max_size=3), max_size=3).map(lambda rest: [[2, 0, 2], *rest])
STYLES = st.fixed_dictionaries(
    {"repeated": st.lists(st.sampled_from(["eventID", "parentEventID", "locationID"]), unique=True)}
    | dict.fromkeys(["in_season", "are_dated", "are_named", "id_is_term"], st.booleans())
)


@SEEDED
@given(WALKS, STYLES, st.booleans())
def test_each_walk_is_one_visit_with_the_sum_of_its_sections(walks, style, as_visits):
    counted = read(scheme(walks, **style), as_visits)
    assert counted.counts() == [sum(sections) for sections in walks]
    assert counted.clean.sites["site"].tolist() == ["T"]


@SEEDED
@given(WALKS, STYLES)
def test_each_walk_is_one_checklist(walks, style):
    path = scheme(walks, **style)
    expected = [(day, int(any(sections))) for day, sections in enumerate(walks, 1)]
    assert Read({"path": path, "visits": path}).history("A") == expected


@pytest.mark.parametrize("key", ["id", "eventID"])
def test_the_records_of_a_walks_sections_are_one_list(key):
    events = [f"{EVENTS},decimalLatitude,decimalLongitude", f"w,,T,2020-04-01,{HERE}", "a,w,1,,,", "b,w,2,,,"]
    path = archive(events, [f"{key},scientificName", "a,A", "a,B", "b,B", "b,C"])
    assert Read(path).history("A") == [(1, 1)]


def test_a_plain_table_of_records_may_name_the_sections_if_they_are_made_the_visits():
    events = [f"{EVENTS},decimalLatitude,decimalLongitude", f"w,,T,2020-04-01,{HERE}", "a,w,1,,,", "b,w,2,,,"]
    visits = {"path": archive(events, TWO_SECTIONS), "columns": {"visit": "subeventID"}}
    assert Read({"path": table("eventID,species", "a,A"), "visits": visits}).history("A") == [(1, 1), (1, 0)]


def test_a_walk_is_a_checklist_in_each_cell_of_its_sections():
    events = [f"{EVENTS},decimalLatitude,decimalLongitude", f"w,,T,2020-04-01,{HERE}"]
    events += [f"a,w,1,,{HERE}", f"b,w,2,,{HERE}", f"c,w,3,,{ELSEWHERE}"]
    path = archive(events, ["eventID,scientificName", "b,A"])
    assert sorted(Read({"path": path, "visits": path}).history("A")) == [(1, 0), (1, 1)]


@AS_VISITS
@pytest.mark.parametrize(
    ("events", "expected"),
    [
        pytest.param([EVENTS, "w,,T,2020-04-01", "h,w,,", "k,w,,", "a,h,1,", "b,k,2,"], [6], id="halves of a walk"),
        pytest.param([EVENTS, "w,,T,2020-04-01", "h,w,1,", "k,w,2,", "a,h,,", "b,k,,"], [6], id="parts of sections"),
        pytest.param(
            [EVENTS, "d,,Park,2020-04-01", "w,d,T,", "v,d,U,", "a,w,1,", "b,v,1,"], [3, 3], id="an area's day"
        ),
        pytest.param([EVENTS, "d,,,2020-04-01", "a,d,T,", "b,d,U,"], [3, 3], id="a day with no place"),
        pytest.param([EVENTS, "y,,T,2020", "a,y,,2020-04-01", "b,y,,2020-04-01"], [3, 3], id="two walks on a day"),
        pytest.param([EVENTS, "y,,T,2020-04-01", "a,y,,2020-04-02", "b,y,,2020-04-03"], [3, 3], id="a first day"),
        pytest.param([EVENTS, "a,,T,2020-04-01", "b,a,1,"], [6], id="a walk with counts of its own"),
        pytest.param([EVENTS, "a,a,T,2020-04-01", "b,b,T,2020-04-02", "c,c,T,2020-04-03"], [3, 3, 0], id="own parents"),
        pytest.param([EVENTS, "w,,T,21/4/2020", "a,w,1,", "b,w,2,"], [6], id="a date that is not ISO's"),
        pytest.param(
            ["eventID,parentEventID,locationID,year,month,day", "w,,T,2020,4,1", "a,w,1,,,", "b,w,2,,,"],
            [6],
            id="a date in parts",
        ),
        pytest.param(["id,parentEventID,locationID,eventDate", "w,,T,2020-04-01", "a,w,1,", "b,w,2,"], [6], id="keys"),
    ],
)
def test_only_the_parts_of_one_walk_are_summed(events, expected, as_visits):
    assert read(archive(events, TWO_SECTIONS), as_visits).counts() == expected


@pytest.mark.parametrize("key", ["id", "eventID"])
def test_events_that_have_only_keys_are_visits_of_their_own(key):
    events = ["id,locationID,eventDate", "a,T,2020-04-01", "b,T,2020-04-01"]
    assert ReadCounts(archive(events, [f"{key},scientificName,individualCount", "a,A,3", "b,A,4"])).counts() == [3, 4]


@AS_VISITS
def test_occurrences_that_are_joined_to_a_walk_may_name_its_sections(as_visits):
    path = archive([EVENTS, "w,,T,2020-04-01", "a,w,1,", "b,w,2,"], [f"id,{FOUND}", "w,a,A,3", "w,b,A,3"])
    assert read(path, as_visits).counts() == [6]


def test_parts_with_no_place_of_their_own_are_summed_with_a_warning_and_can_be_taken_apart():
    path = archive([EVENTS, "w,,T,2020-04-01", "a,w,,", "b,w,,"], TWO_SECTIONS)
    apart = {"columns": {"visit": "subeventID"}}
    assert "differ in 'subeventID'. They are added" in ReadCounts(path).warned
    assert ReadCounts(path, repeats="visits").counts() == [3, 3]
    assert ReadCounts(path, **apart).counts() == [3, 3]
    assert ReadCounts(path, **apart, visits={"path": path} | apart).counts() == [3, 3]


def test_a_transect_may_be_named_by_another_term_than_its_sections():
    events = [f"{EVENTS},locality", "w,,,2020-04-01,T", "a,w,1,,", "b,w,2,,"]
    assert ReadCounts(archive(events, TWO_SECTIONS), columns={"site": "locality"}).counts() == [6]


def test_a_walk_that_has_no_event_can_be_named_as_the_visit():
    path = archive([EVENTS, "a,w,T,2020-04-01", "b,w,T,2020-04-01"], TWO_SECTIONS)
    assert "set `columns: {visit: parentEventID}`" in ReadCounts(path).warned
    assert ReadCounts(path, columns={"visit": "parentEventID"}).counts() == [6]
    assert "whole walk" not in ReadCounts(path, columns={"visit": "eventID"}).warned


@pytest.mark.parametrize(
    "lines",
    [
        [FOUND, "a,A,3", "b,A,3", "v,A,1"],
        [f"{FOUND},locationID,eventDate", "a,A,3,1,2020-04-01", "b,A,3,2,2020-04-01", "v,A,1,T,2020-04-02"],
    ],
)
def test_a_plain_table_of_counts_may_name_the_sections_of_an_archive_of_visits(lines):
    events = [EVENTS, "w,,T,2020-04-01", "a,w,1,", "b,w,2,", "v,,T,2020-04-02", "c,v,1,", "u,,T,2020-04-03"]
    assert ReadCounts(table(*lines), visits=archive(events, TWO_SECTIONS)).counts() == [6, 1, 0]


@AS_VISITS
def test_a_section_without_an_event_is_not_taken_as_unwalked(as_visits):
    events = [EVENTS, "w,,T,2020-04-01", "a,w,1,", "b,w,2,", "v,,T,2020-04-02", "c,v,1,"]
    counted = read(archive(events, [*TWO_SECTIONS, "c,A,1"]), as_visits)
    assert counted.clean.efforts[0].routes is None
    assert "with sections joined to their walks" in counted.said
