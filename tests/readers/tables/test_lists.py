"""What tells one list from another: sources, recorders, labels and groups; and the columns that a list carries."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.readers.support import SEEDED, table
from tests.readers.tables.visit_support import Read, on
from voltine.commands.check import inspect
from voltine.config import parse
from voltine.errors import InputError
from voltine.preparation.records import RecordSettings, clean_records
from voltine.runtime.plan import RunPlan
from voltine.store.packing import digest, pack, unpack

HEADER = "species,gridref,date"
OBSERVED = (
    f"{HEADER},source,recorder",
    f"A,{on(1)},club,Ann Lee",
    f"B,{on(1)},Club,ann lee",
    f"A,{on(1)},club,Bob Roe",
    f"B,{on(1)},,",
    f"B,{on(2)},club.,Ann Lee",
)


def test_each_source_and_recorder_has_its_own_visit_beside_the_pooled_one():
    read = Read(table(*OBSERVED))
    assert read.history("A", by_observer=False) == [(1, 1), (2, 0)]
    assert read.sightings("A", by_observer=False).visits.carried == {}
    visits = read.visits("A")
    assert visits["source"].tolist() == ["club", "club", "unknown", "club"]
    assert visits["recorder"].tolist() == [0, 1, -1, 0]
    assert visits["alone"].tolist() == [False, True, False, False]
    assert read.fates() == {"kept": 5}


def test_a_week_pools_each_observers_days():
    visits = Read(table(*OBSERVED), {"visit": "week"}).visits("A")
    assert visits[["recorder", "list_length"]].values.tolist() == [[0, 2], [1, 1], [-1, 1]]


def test_sources_and_recorders_can_be_turned_off():
    read = Read({"path": table(*OBSERVED), "columns": {"source": None, "recorder": None}})
    assert read.visited[0].by_observer is None


@pytest.mark.parametrize("role", ["source", "recorder"])
def test_a_column_with_a_value_for_each_row_is_no_source_or_recorder(role):
    path = table(f"{HEADER},{role}", *(f"A,{on(day)},R{day}" for day in range(1, 30)))
    assert Read(path).visited[0].by_observer is None
    assert Read({"path": path, "columns": {role: role}}).visited[0].by_observer is not None


def test_a_source_that_is_the_recorder_is_not_shown():
    read = Read(table(OBSERVED[0], f"A,{on(1)},Ann Lee,Ann Lee", f"A,{on(2)},Bob Roe,Bob Roe"))
    assert read.clean.columns.sources == ("unknown",)


def test_labels_are_stored_and_hashed_by_their_content():
    visits = Read(table(*OBSERVED)).sightings("A").visits
    assert unpack(pack(visits)).carried["source"].tolist() == visits.carried["source"].tolist()
    assert digest(unpack(pack(visits))) == digest(visits)
    assert digest(visits.carried["source"]) != digest(visits.carried["source"].rename_categories(["a", "b"]))


ROW = st.tuples(
    st.sampled_from("ABC"),
    st.sampled_from([on(1), on(2)]),
    *(
        st.sampled_from(cells)
        for cells in (["club", "app", ""], ["Ann", "Bob", ""], "12", ["1", "0", ""], ["5", "9", ""])
    ),
).map(",".join)


@SEEDED
@given(st.lists(ROW, max_size=20), st.randoms())
def test_the_order_of_rows_and_files_changes_no_visit(rows, random):
    header = f"{OBSERVED[0]},visit,detected,duration minutes"
    always = f"A,{on(3)},club,Ann,1,1,5"
    first = Read(table(header, *rows, always, always))
    random.shuffle(rows)
    second = Read([table(header, always, *rows[::2]), table(header, *rows[1::2], always)])
    assert digest(first.visited) == digest(second.visited)


def labelled(column, label):
    """Two searches on each of 20 days, of which both find A and B, and the first finds C too."""
    found = [(day, search, name) for day in range(1, 21) for search in (1, 2) for name in "ABC"[: 4 - search]]
    return table(f"{HEADER},{column}", *(f"{name},{on(day)},{label(day, search, name)}" for day, search, name in found))


@pytest.mark.parametrize(
    ("column", "label", "n_visits"),
    [
        ("visit", lambda day, search, name: search, 40),
        ("eventID", lambda day, search, name: f"{day}-{search}", 40),
        ("eventID", lambda day, search, name: f"{day}-{search}-{name}", 20),
        ("start time", lambda day, search, name: f"{search}:{day:02}", 40),
        ("time", lambda day, search, name: f"1{search}:{ord(name) - 60:02}", 20),
    ],
)
def test_a_label_or_time_tells_visits_apart_only_if_it_belongs_to_lists(column, label, n_visits):
    read = Read(labelled(column, label))
    assert len(read.history("C", by_observer=False)) == n_visits
    assert f"column '{column}'" in read.said


def test_the_config_overrides_the_guess_on_labels():
    path = labelled("visit", lambda day, search, name: search)
    assert len(Read({"path": path, "columns": {"visit": None}}).history("C")) == 20
    assert len(Read(path, {"visit": "week"}).history("C")) == 3
    path = labelled("eventID", lambda day, search, name: f"{day}-{search}-{name}")
    assert len(Read({"path": path, "columns": {"visit": "eventID"}}).history("C")) == 100


def test_each_source_is_judged_on_its_own_labels():
    def label(day, search, name):
        return f"{day}-{search},survey" if day > 10 else f"{day}-{search}-{name},app"

    visits = Read(labelled("eventID,source", label)).visits("C")
    assert visits["source"].value_counts().to_dict() == {"survey": 20, "app": 10}


def grouped(*lists):
    groups = {"A": "butterfly", "B": "butterfly", "C": "", "X": "bird", "Y": "bird"}
    rows = [f"{name},{on(day)},{groups[name]}" for day, names in enumerate(lists, 1) for name in names]
    return [f"{HEADER},taxon group", *rows]


def test_a_list_counts_only_against_its_own_groups():
    path = table(*grouped("AB", "B", "XY", "ABX", "XY"))
    read = Read(path)
    assert read.history("A") == [(1, 1), (2, 0), (4, 1)]
    assert read.visits("A")["list_length"].tolist() == [2, 1, 2]
    assert read.visits("X")["alone"].tolist() == [False, True, False]
    assert len(read.visited[0].visits.day) == 5
    assert len(Read({"path": path, "columns": {"group": None}}).history("A")) == 5


def test_groups_that_are_recorded_together_are_one_until_the_config_says_otherwise():
    path = table(*grouped("ABX", "BY", "AXY", "X"))
    assert len(Read(path).history("A")) == 4
    assert "recorded together" in Read(path).warned
    assert len(Read({"path": path, "columns": {"group": "taxon group"}}).history("A")) == 3


def test_two_words_for_one_group_and_a_blank_divide_no_group():
    rows = [
        *grouped("ABC", "B", "B", "XY", "XY"),
        f"B,{on(9)},Butterflies",
        f"D,{on(9)},Butterflies",
        f"B,{on(8)},Butterflies",
    ]
    assert {view.group: view.analysed for view in Read(table(*rows)).clean.views[1:]} == {
        "bird": ["X", "Y"],
        "butterfly": ["A", "B", "C", "D"],
    }


def test_an_empty_checklist_counts_against_the_groups_that_checklists_record():
    visits = table("gridref,date", on(1), on(9))
    read = Read({"path": table(*grouped("XY", "AB", "B")), "visits": visits})
    assert read.history("X") == [(1, 1), (9, 0)]
    assert read.history("A") == [(2, 1), (3, 0)]


def test_a_species_that_is_alone_in_its_group_takes_every_list_with_a_warning_unless_the_groups_are_named():
    path = table(*grouped("AB", "B"), *(f"X,TL21{cell}1,2020-04-{day},bird" for cell in range(6) for day in (20, 21)))
    read = Read(path)
    assert read.history("A") == [(1, 1), (2, 0)]
    assert (2, 0) in read.history("X")
    assert "X: no other species of the same group" in read.warned
    with pytest.raises(InputError, match=r"X: no other species.*columns: \{group: null\}"):
        list(inspect(Read({"path": path, "columns": {"group": "taxon group"}}).config))


def test_a_sensitive_species_is_analysed_with_its_own_group():
    read = Read(table(*grouped("AB", "BC", "XY", "A", "X")), species={"sensitive": ["A"]})
    assert read.history("A") == [(1, 1), (2, 0), (4, 1)]
    assert read.history("B") == [(1, 1), (2, 1)]
    assert read.visited[0].visits.day.tolist() == [1, 2, 3, 5]


EFFORT = (
    f"{HEADER},Wind Speed,sky,Duration (hours),Start,Determiner,recorder,source",
    f"A,{on(1)},3,clear,1.5,06:30,Cy Dee,Ann Lee,club",
    f"B,{on(2)},NA,,2,14:00,Cy Dee,Bob Roe,app",
)


def test_only_the_columns_that_some_formula_names_are_carried_beside_effort():
    assert Read(table(*EFFORT)).clean.columns.carried == ("duration", "source")
    own = {"A": {"source_detection": {"club": "~ C(sky) + start + year"}}}
    read = Read(table(*EFFORT), {"model": "space_time", "detection": "~ wind_speed + north", "per_species": own})
    assert read.clean.columns.carried == ("duration", "sky", "source", "start", "wind_speed", "year")
    visits = read.visits("A")
    np.testing.assert_equal(visits["wind_speed"].to_numpy(), [3, np.nan])
    assert visits["sky"].isna().tolist() == [False, True]
    assert visits["duration"].tolist() == [90, 120]
    assert visits["start"].tolist() == [6.5, 14]


def test_a_covariate_of_the_grid_keeps_its_name():
    path = table(f"{HEADER},elevation,distance km", f"A,{on(1)},100,1")
    rasters = {"elevation": {"path": "a.tif"}, "distance": {"path": "b.tif"}}
    assert Read(path, {"detection": "~ elevation"}, rasters=rasters).clean.columns.carried == ()


def test_a_column_that_differs_within_visits_is_a_warning():
    path = table(f"{HEADER},wind", f"A,{on(1)},1", f"B,{on(1)},4")
    read = Read(path, {"detection": "~ wind"})
    assert read.visits("A")["wind"].tolist() == [4]
    assert "'wind' differs" in read.warned


@pytest.mark.parametrize(
    ("occupancy", "message"),
    [
        ({"detection": "~ wind_sped"}, "Did you mean 'wind_speed'.*own columns: .*sky"),
        ({"detection": "~ C(recorder)"}, "may hold people's names"),
        ({"detection": "~ C(determiner)"}, "may hold people's names"),
        ({"detection": "~ I(sky == 'claer')"}, "clear"),
        ({"source_detection": {"clubs": "~ 1"}}, "not a source.*Did you mean 'club'"),
        ({"source_detection": {"club": "~ rain"}}, "names 'rain'"),
    ],
)
def test_a_formula_that_the_records_cannot_fill_is_refused_before_any_fit(occupancy, message):
    with pytest.raises(InputError, match=message) as refusal:
        list(inspect(Read(table(*EFFORT), occupancy).config))
    assert not any(name in str(refusal.value) for name in ("Ann", "Bob", "Cy Dee"))


def test_cleaning_depends_on_the_names_in_formulas_and_on_nothing_else_in_them():
    def parameter(detection):
        return RunPlan({"records": "records.csv", "occupancy": {"detection": detection}}).config_keys("visit_columns")

    assert parameter("~ wind") == parameter("~ log(wind) + north + season")
    assert parameter("~ wind") != parameter("~ wind + sky")


def test_check_says_what_a_visit_is_and_who_made_them():
    found = dict(inspect(Read(table(*OBSERVED, "A,TL2181,2021-04-01,app,Cy Dee")).config))
    assert "taken apart by source and recorder" in found["Visits"][0]
    assert found["Visits"][-1].to_dict("list") == {
        "years": ["2020", "2021"],
        "club": [3, 0],
        "app": [0, 1],
        "unknown": [1, 0],
        "recorders": [2, 1],
    }
    assert "Warnings" not in found


@pytest.mark.parametrize(
    ("occupancy", "unused"),
    [
        ({"detection": "~ season"}, "source and recorder"),
        ({"detection": "~ C(source)"}, "recorder"),
        ({"terms": {"field": False}}, "source and recorder"),
    ],
)
def test_check_warns_of_sources_and_recorders_that_a_spelt_out_model_leaves_unused(occupancy, unused):
    (warning,) = dict(inspect(Read(table(*OBSERVED), occupancy).config))["Warnings"]
    assert f"has its {unused}, which" in warning
    assert "occupancy.effort: modelled" in warning


@pytest.mark.parametrize(
    ("column", "name", "junk"),
    [
        ("duration minutes", "duration", "-999"),
        ("duration minutes", "duration", "9999"),
        ("distance km", "distance", "-1"),
        ("distance km", "distance", "9999"),
    ],
)
def test_an_impossible_effort_is_missing(column, name, junk):
    read = Read(table(f"{HEADER},{column}", f"A,{on(1)},2", f"B,{on(2)},{junk}", f"B,{on(3)},0"))
    np.testing.assert_equal(read.visits("A")[name].to_numpy(), [2, np.nan, 0])
    assert "line 3" in read.warned
    assert "taken as missing" in read.warned


def test_a_formula_that_names_the_duration_may_have_long_ones():
    path = table(f"{HEADER},duration hours", f"A,{on(1)},168", f"B,{on(2)},-1")
    visits = Read(path, {"detection": "~ log(duration)"}).visits("A")
    np.testing.assert_equal(visits["duration"].to_numpy(), [168 * 60, np.nan])


@pytest.mark.parametrize("values", [("short", "all day"), ("0:30", "1:15")])
def test_a_duration_that_is_no_number_is_left_out_with_a_warning(values):
    read = Read(table(f"{HEADER},duration minutes", f"A,{on(1)},{values[0]}", f"B,{on(2)},{values[1]}"))
    assert read.clean.columns.carried == ()
    assert "the column is not used" in read.warned


SPELT_OUT = [{"detection": "~ season"}, {"terms": {"field": False}}, {"effort": "list_length"}]


def by_search(day, search, name):
    return f"{day}-{search}"


@pytest.mark.parametrize("occupancy", SPELT_OUT)
def test_a_guessed_label_changes_no_visit_of_a_model_that_is_spelt_out(occupancy):
    path = labelled("eventID", by_search)
    read = Read(path, occupancy)
    unlabelled = Read({"path": path, "columns": {"visit": None}}, occupancy)
    assert digest(read.visited[0].visits) == digest(unlabelled.visited[0].visits)
    assert "`columns: {visit: eventID}` takes them apart" in read.said
    assert "whoever made it" in dict(inspect(read.config))["Visits"][0]
    named = Read({"path": path, "columns": {"visit": "eventID"}}, occupancy)
    assert len(named.history("C", by_observer=False)) == 40


@pytest.mark.parametrize("others", [{}, {"occupancy": {}}], ids=["alone", "beside the default"])
def test_a_guessed_label_changes_no_visit_of_the_bayesian_model(others):
    config = parse({"records": labelled("eventID", by_search), "bayesian": {}} | others)
    _, (visited,) = clean_records(RecordSettings.of(config), None)
    assert len(visited.sightings("C").visits.cell) == 20
    assert len(visited.sightings("C", by_observer=True).visits.cell) == 40


def test_the_other_species_keep_their_replicates_beside_one_whose_model_is_spelt_out():
    read = Read(labelled("eventID", by_search), {"per_species": {"A": {"terms": {"field": False}}}})
    assert len(read.history("A", by_observer=False)) == 20
    assert len(read.history("C")) == 40


@pytest.mark.parametrize("occupancy", SPELT_OUT)
def test_a_survey_with_absences_keeps_its_replicates_in_any_model(occupancy):
    rows = [f"A,{on(day)},{visit},{visit % 2}" for day in range(1, 11) for visit in (1, 2)]
    assert len(Read(table(f"{HEADER},visit,detected", *rows), occupancy).history("A", by_observer=False)) == 20


@pytest.mark.parametrize("occupancy", SPELT_OUT)
def test_a_model_without_fair_lists_takes_no_visit_from_an_incomplete_list(occupancy):
    path = table(f"{HEADER},complete", f"A,{on(1)},yes", f"B,{on(2)},yes", f"A,{on(3)},no", f"B,{on(4)},no")
    read = Read(path, occupancy)
    assert read.history("A") == [(1, 1), (2, 0)]
    assert len(read.sightings("A").seen) == 2
    assert "50% of the rows are on incomplete lists" in read.warned
    assert Read(path, {"model": "presence_only"}).history("A") == [(1, 1), (2, 0), (3, 1)]
    mixed = Read(path, {"per_species": {"A": {"model": "occupancy"}}})
    assert mixed.history("A") == [(1, 1), (2, 0)]
    assert mixed.history("B") == [(1, 0), (2, 1), (4, 1)]


@pytest.mark.parametrize("occupancy", [{}, *SPELT_OUT])
def test_lists_that_are_all_incomplete_are_refused(occupancy):
    rows = [f"{'AB'[day % 2]},TL21{north},2020-04-{day:02},no" for north in range(60, 90) for day in range(1, 5)]
    with pytest.raises(InputError, match="said to be incomplete"):
        list(inspect(Read(table(f"{HEADER},complete", *rows), occupancy).config))


@pytest.mark.parametrize("source", ["ANN LEE", '"Lee, Ann"', "Dr Ann Lee"])
def test_a_source_that_is_the_recorder_in_another_spelling_is_not_shown(source):
    read = Read(table(OBSERVED[0], f"A,{on(1)},{source},Ann Lee & Bob Roe", f"B,{on(2)},club,Bob Roe"))
    assert read.clean.columns.sources == ("unknown",)
