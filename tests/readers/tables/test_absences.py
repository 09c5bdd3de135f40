"""Written absences, a column per species, and lists that say whether they are complete."""

import numpy as np
import pytest

from tests.readers.support import table
from tests.readers.tables.visit_support import Read, on
from voltine.assessment.adequacy import RegionalVisits
from voltine.commands.check import inspect
from voltine.errors import InputError

HEADER = "species,gridref,date,detected"


def prop_abs(read, species):
    sightings = read.sightings(species, by_observer=False)
    visits = RegionalVisits(sightings.visits, {"all": np.ones(1, bool)})
    return visits.adequacy(sightings.seen, sightings.never_sought())["all"].prop_abs


def test_surveys_of_another_species_do_not_make_one_look_scarce():
    of_others = [f"B,{on(day)},0" for day in range(5, 25)]
    read = Read(table(HEADER, f"A,{on(1)},1", f"A,{on(2)},0", f"A,{on(3)},0", f"B,{on(4)},1", *of_others))
    assert prop_abs(read, "A") == 3 / 4


def test_a_list_without_a_benchmark_still_counts_towards_adequacy():
    read = Read(table(HEADER, f"A,{on(1)},1", f"B,{on(2)},1", f"C,{on(3)},1", f"C,{on(4)},1"), {"benchmarks": ["B"]})
    assert prop_abs(read, "A") == 3 / 4


def test_an_absence_counts_against_its_own_species_only():
    read = Read(table(HEADER, f"A,{on(1)},0", f"B,{on(2)},1", f"A,{on(3)},1", f"C,{on(4)},0"))
    assert read.history("A") == [(1, 0), (2, 0), (3, 1)]
    assert read.history("B") == [(2, 1), (3, 0)]
    assert read.history("C") == [(2, 0), (3, 0), (4, 0)]
    assert read.fates() == {"kept": 4}


def test_an_empty_list_has_no_length_but_formulas_see_one():
    read = Read(table(HEADER, f"A,{on(1)},0", f"A,{on(2)},1", f"B,{on(2)},1"))
    assert read.sightings("A").visits.list_length.tolist() == [0, 2]
    assert read.visits("A")["list_length"].tolist() == [1, 2]
    assert read.visits("A")["other_species"].tolist() == [1, 1]


def test_a_presence_outweighs_an_absence_on_the_same_list():
    read = Read(table(HEADER, f"A,{on(1)},0", f"A,{on(1)},1"))
    assert read.history("A") == [(1, 1)]
    assert read.clean.ledger.dropped()[["line", "reason"]].values.tolist() == [[2, "duplicate"]]


def test_a_species_whose_absences_are_written_as_a_rule_has_no_list_alone():
    path = table("gridref,date,detected", f"{on(1)},0", f"{on(2)},1")
    visits = Read({"path": path, "constants": {"species": "A"}}).visits("A")
    assert visits["complete"].tolist() == [True, True]
    assert visits["alone"].tolist() == [False, False]


def test_a_stray_absence_is_as_much_alone_as_the_presences_are():
    rows = [f"A,{on(day)},{int(day > 1)}" for day in range(1, 30)]
    visits = Read(table(HEADER, *rows, f"B,{on(29)},0")).visits("A")
    assert not visits["complete"].any()
    assert visits["alone"].tolist() == [True] * 28 + [False]


@pytest.mark.parametrize("blank", ["", "NA"])
def test_a_blank_among_written_presences_and_absences_is_no_visit(blank):
    read = Read(
        table(HEADER, f"A,{on(1)},0", f"A,{on(2)},1", f"A,{on(3)},{blank}", f"B,{on(4)},1", f"A,{on(4)},{blank}")
    )
    assert read.history("A") == [(1, 0), (2, 1)]
    assert read.sightings("A").visits.day.tolist() == [1, 2, 4]
    assert read.fates() == {"kept": 3, "species not sought": 2}


def test_a_pooled_visit_counts_if_any_of_its_lists_sought_the_species():
    rows = [f"A,{on(1)},0,Ann", f"A,{on(2)},,Ann", f"B,{on(2)},1,Ann", f"B,{on(2)},1,Bob"]
    read = Read(table(f"{HEADER},recorder", *rows))
    assert read.history("A", by_observer=False) == [(1, 0), (2, 0)]
    assert read.visits("A")["recorder"].tolist() == [0, 1]


def test_a_blank_count_among_zeros_is_a_warning():
    assert "taken as presences" in Read(table("species,gridref,date,count", f"A,{on(1)},0", f"A,{on(2)},")).warned


@pytest.mark.parametrize(("zero", "blank"), [("0", ""), ("0.0", ""), ("0", "NA")])
def test_a_blank_among_a_tables_zeros_was_not_looked_for(zero, blank):
    rows = [f"{on(1)},{zero},{zero}", f"{on(2)},{blank},1", f"{on(3)},1,{zero}", f"{on(4)},{blank},{blank}"]
    read = Read(table("gridref,date,Aa una,Bb dua", *rows))
    assert read.history("Aa una") == [(1, 0), (3, 1)]
    assert read.history("Bb dua") == [(1, 0), (2, 1), (3, 0)]
    assert read.visits("Bb dua")["complete"].all()
    assert not read.visits("Bb dua")["alone"].any()


def test_a_blank_is_a_zero_in_a_table_that_writes_none():
    read = Read(table("gridref,date,Aa una,Bb dua", f"{on(1)},,", f"{on(2)},NA,1", f"{on(3)},1,"))
    assert read.history("Aa una") == [(1, 0), (2, 0), (3, 1)]


def test_a_species_without_a_column_in_a_file_was_not_sought_there():
    first = table("gridref,date,Aa una,Bb dua", f"{on(1)},0,1", f"{on(2)},1,0")
    second = table("gridref,date,Bb dua,Cc tria", "TL2181,2021-04-03,1,0", "TL2181,2021-04-04,0,1")
    read = Read([first, second])
    assert read.history("Aa una") == [(1, 0), (2, 1)]
    assert read.visited[0].years_of("Aa una") == [2020]
    assert "constants: {complete: 'yes'}" in read.warned
    whole = Read({"path": [first, second], "constants": {"complete": "yes"}})
    assert whole.history("Aa una") == [(1, 0), (2, 1), (3, 0), (4, 0)]


def test_a_list_may_say_that_it_is_complete_or_not():
    rows = [f"A,{on(1)},0,yes", f"A,{on(2)},1,no", f"B,{on(2)},1,no", f"A,{on(3)},1,no", f"B,{on(4)},1,yes"]
    read = Read(table(f"{HEADER},complete", *rows))
    assert read.history("B") == [(1, 0), (2, 1), (4, 1)]
    assert read.visits("B")["complete"].tolist() == [True, False, True]
    assert read.visits("B")["alone"].tolist() == [False, True, False]


def test_the_zeros_of_an_incomplete_row_in_a_table_of_species_are_only_filling():
    read = Read(table("gridref,date,complete,Aa una,Bb dua", f"{on(1)},yes,0,1", f"{on(2)},no,0,1", f"{on(3)},no,1,0"))
    assert read.history("Aa una") == [(1, 0), (3, 1)]
    assert read.visits("Aa una")["alone"].tolist() == [False, True]


def test_complete_lists_that_lack_their_empty_fellows_are_casual():
    rows = [f"{'AB'[at % 2]},TL{2100 + at},2020-04-01,yes" for at in range(60)]
    read = Read(table("species,gridref,date,complete", *rows))
    assert "records.visits" in read.warned
    assert read.visits("A")["alone"].sum() == 30


def test_a_nil_marker_is_an_empty_complete_list():
    rows = [f"No butterflies seen,{on(1)}", f"Inga edulis,{on(2)}", f"NA,{on(3)}", f",{on(4)}"]
    read = Read(table("species,gridref,date", *rows))
    assert read.clean.species == ["Inga edulis", "NA"]
    assert read.history("NA") == [(1, 0), (2, 0), (3, 1)]
    assert read.visits("NA")["complete"].all()
    assert read.fates() == {"kept": 3, "no species": 1}


def test_filters_for_sightings_spare_the_absences():
    rows = [f"A,{on(1)},0,,", f"A,{on(2)},1,,adult", f"A,{on(3)},1,accepted,adult", f"A,{on(4)},0,,larva"]
    path = table(f"{HEADER},verification,stage", *rows, f"A,{on(5)},0,rejected,")
    assert Read({"path": path, "unconfirmed": "drop", "life_stages": ["adult"]}).history("A") == [(1, 0), (3, 1)]


def test_absences_are_no_part_of_a_range():
    located = Read(table(HEADER, f"A,{on(1)},1", "A,TL9999,2020-04-01,0", "A,TL9999,2020,0")).clean.located
    assert located[["x", "y"]].values.tolist() == [[521500, 281500]]


def test_a_sensitive_species_absences_make_no_visits_for_the_others():
    rows = [f"A,{on(1)},1,no", f"B,{on(1)},1,no", f"S,{on(2)},0,yes", f"S,{on(3)},1,yes"]
    read = Read(table(f"{HEADER},complete", *rows), species={"sensitive": ["S"]})
    assert read.sightings("A").visits.day.tolist() == [1]
    assert read.history("S") == [(2, 0), (3, 1)]


@pytest.mark.parametrize(("more", "days"), [([], [1]), ([f"{on(3)},0,0"], [1, 2, 3])])
def test_zeros_beside_a_sensitive_species_alone_count_only_if_other_rows_are_empty(more, days):
    path = table("gridref,date,Aa una,Ss rara", f"{on(1)},1,0", f"{on(2)},0,1", *more)
    read = Read(path, species={"sensitive": ["Ss rara"]})
    assert read.sightings("Aa una").visits.day.tolist() == days
    assert (2, 1) in read.history("Ss rara")


@pytest.mark.parametrize(("n_absences", "is_refused"), [(0, True), (1, True), (20, False)])
def test_one_species_needs_its_absences(n_absences, is_refused):
    rows = [f"TL21{cell}1,2020-04-{day:02}" for cell in range(10) for day in range(1, 7)]
    found = np.arange(len(rows)) >= n_absences
    path = table(
        "gridref,date,detected", *(f"{row},{int(is_found)}" for row, is_found in zip(rows, found, strict=True))
    )
    config = Read({"path": path, "constants": {"species": "A"}}).config
    if is_refused:
        with pytest.raises(InputError, match="Add its absences"):
            list(inspect(config))
    else:
        assert "the species' absence is written" in dict(inspect(config))["Visits"][0]


def test_a_survey_of_one_species_is_told_what_it_lacks():
    path = table("site,year,day,x,y,elevation,detected", "1,2020,160,280000,4868400,475,1")
    with pytest.raises(InputError, match=r"constants: \{species"):
        Read(path)
    with pytest.raises(InputError, match=r"columns: \{day_of_year"):
        Read({"path": path, "constants": {"species": "A"}})


def test_a_stray_absence_does_not_turn_blanks_into_no_search():
    rows = [f"A,{on(day)},{'' if day < 5 else 1}" for day in range(1, 30)]
    read = Read(table(HEADER, *rows, f"A,{on(30)},0"))
    assert read.fates() == {"kept": 30}
    assert "taken as presences" in read.warned


def test_a_count_makes_a_presence_of_a_blank():
    rows = [f"A,{on(1)},0,", f"A,{on(2)},1,", f"A,{on(3)},,4", f"A,{on(4)},,"]
    assert Read(table(f"{HEADER},count", *rows)).history("A") == [(1, 0), (2, 1), (3, 1)]


@pytest.mark.parametrize("blank", ["", "NA", "-"])
def test_a_stray_zero_does_not_turn_a_tables_blanks_into_no_search(blank):
    rows = [f"{on(day)},{blank},1" for day in range(3, 30)]
    read = Read(table("gridref,date,Aa una,Bb dua", f"{on(1)},0,1", f"{on(2)},1,{blank}", *rows))
    assert len(read.history("Aa una")) == 29


def survey_with(column):
    rows = [
        f"{name},{square},2020-04-{day:02},{day % 2}"
        for name in "AB"
        for square in ("TL2181", "TL2182")
        for day in range(1, 31)
    ]
    return table(f"species,gridref,date,{column}", *rows)


def test_absences_in_a_column_that_is_not_recognised_are_a_warning():
    assert "columns: {presence: NAME}" in Read(survey_with("result")).warned
    assert Read({"path": survey_with("result"), "columns": {"presence": "result"}}).warned == ""


def test_a_column_of_presence_and_absence_is_recognised():
    assert Read(survey_with("Presence/Absence")).visits("A")["detected"].mean() == 0.5


def test_replicates_whose_label_is_not_recognised_are_a_warning():
    rows = [f"A,{on(day)},{int(lap == 1)},{lap}" for day in range(1, 21) for lap in (1, 2, 3)]
    path = table(f"{HEADER},lap", *rows)
    assert "columns: {visit: NAME}" in Read(path).warned
    assert Read({"path": path, "columns": {"visit": "lap"}}).warned == ""
