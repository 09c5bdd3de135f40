import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.readers.support import SEEDED, absences, detected, detections, dropped, records, table
from voltine.covariates.grid import Grid
from voltine.errors import InputError

HEADER = "species,gridref,date"
BRITISH = "EPSG:27700"


def test_coarse_squares_are_imprecise():
    clean = records(table(HEADER, *(f"A,{ref},2010-04-03" for ref in ("TL215815", "TL28A", "TL28", "TL218", ""))))
    assert dropped(clean) == {
        3: "imprecise location",
        4: "imprecise location",
        5: "unreadable location",
        6: "no location",
    }


def test_a_square_across_two_cells_is_imprecise():
    clean = records(table(HEADER, "A,TL28A,2010-04-03", "A,TL28K,2010-04-03"), resolution=5000)
    assert dropped(clean) == {3: "imprecise location"}


def test_irecord_layout():
    path = table(
        "Rank,Taxon,Common name,Latitude,Longitude,Precision,Output map ref,Date from,Date to,Date type,Recorder,Stage,"
        "Zero abundance,Verification status 1",
        "Species,A,a,55,-3,1000,TL2181,2010-04-03,2010-04-03,D,Ann Other,Adult,false,Accepted",
        "Species,B,b,55,-3,2km,TL2181,2010-04-03,2010-04-03,D,Ann Other,Adult,false,Accepted",
        "Species,C,c,55,-3,100,TL2181,2010-04-01,2010-04-30,O,Ann Other,Adult,false,Accepted",
        "Genus,D,d,55,-3,100,TL2181,2010-04-03,2010-04-03,D,Ann Other,Adult,false,Accepted",
        "Species,E,e,55,-3,100,TL2181,2010-04-03,2010-04-03,D,Ann Other,Adult,true,Accepted",
        "Species,F,f,55,-3,100,TL2181,2010-04-03,2010-04-03,D,Ann Other,Adult,false,Rejected",
        "Species,G,g,55,-3,100,TL2181,2010-04-03,2010-04-03,D,Ann Other,Adult,false,Unconfirmed",
        "Species,H,h,55,-3,100,TL2181,2010-04-03,2010-04-03,D,Ann Other,Larva,false,Accepted",
    )
    assert detected(records(path)) == ["A", "G", "H"]
    clean = records(path, unconfirmed="drop", life_stages=["adult"])
    assert detections(clean) == [("A", 521500, 281500, 2010, 3)]
    assert absences(clean) == ["E"]
    assert list(dropped(clean).values()) == [
        "imprecise location",
        "imprecise date",
        "above species rank",
        "rejected by a verifier",
        "unconfirmed",
        "other life stage",
    ]
    assert "Ann" not in clean.ledger.dropped().to_csv() + "".join(clean.ledger.guesses)


def test_nbn_atlas_layout():
    path = table(
        "Scientific name,Occurrence status,Start date,Start date year,OSGR,Coordinate uncertainty (m)",
        "A,present,2010-04-03,2010,TL2181,707.1",
        "B,present,2010-04-03,2010,TL2181,1414.2",
        "C,absent,2010-04-03,2010,TL2181,707.1",
    )
    assert dropped(records(path)) == {3: "imprecise location"}
    assert detected(records(path)) == ["A"]
    assert absences(records(path)) == ["C"]


def test_gbif_layout():
    rows = [
        "gbifID,locality,species,scientificName,decimalLatitude,decimalLongitude,coordinateUncertaintyInMeters,"
        "eventDate,day,month,year",
        '1,"Big wood,A a,A a L.,59.4,10.2,707.1,2010-04-03T00:00:00,3,4,2010',
        "2,,B b,B b L.,59.4,10.2,1000,2010-04-03T00:00:00,3,4,2010",
        "3,,C c,C c L.,59.4,10.2,,2010-04-01T00:00:00,,4,2010",
        "4,,D d,D d L.,0,0,,2010-04-03T00:00:00,3,4,2010",
    ]
    clean = records(table(*(row.replace(",", "\t") for row in rows)))
    assert clean.species == ["A a"]
    assert clean.grid.crs == "EPSG:32632"
    assert dropped(clean) == {3: "imprecise location", 4: "imprecise date", 5: "no location"}


def test_a_filter_without_its_column_is_refused():
    with pytest.raises(InputError, match="life_stage"):
        records(table(HEADER, "A,TL2181,2010-04-03"), life_stages=["adult"])


def test_eastings_need_a_crs():
    path = table("species,easting,northing,date", "A,521000,281999,2010-04-03")
    assert detections(records(path, crs=BRITISH)) == [("A", 521500, 281500, 2010, 3)]
    with pytest.raises(InputError, match=r"grid\.crs"):
        records(path)
    with pytest.raises(InputError, match="look like degrees"):
        records(table("species,x,y,date", "A,-0.215,52.417,2010-04-03"), crs=BRITISH)


def test_a_given_grid_decides():
    grid = Grid.of_points(BRITISH, 1000, np.array([521500.0, 150500.0]), np.array([281500.0, 490500.0]))
    clean = records(table(HEADER, "A,TL2181,2010-04-03", "A,TL2182,2010-04-03", "A,O1534,2010-04-03"), grid=grid)
    assert clean.grid is grid
    assert dropped(clean) == {3: "outside the grid", 4: "outside the grid"}
    assert records(table(HEADER, "A,O1534,2010-04-03")).grid.crs == "EPSG:29903"


def test_strays_beyond_the_cell_limit_are_refused():
    with pytest.raises(InputError, match="limit"):
        records(table("species,x,y,date", "A,1000,1000,2010-04-03", "A,9e7,9e7,2010-04-03"), crs=BRITISH)


def test_spellings_and_synonyms_are_one_species():
    names = ["Pieris napi", "PIERIS  NAPI", "pieris napi ", "inachis io", "AGLAIS IO", "E\u0301rebia", "Érebia"]
    path = table(HEADER, *(f"{name},TL2181,2010-04-03" for name in names))
    clean = records(path, synonyms={"Aglais io": ["Inachis io"]})
    assert clean.species == ["Aglais io", "Pieris napi", "Érebia"]
    assert dropped(clean) == dict.fromkeys([3, 4, 6, 8], "duplicate")
    with pytest.raises(InputError, match="both"):
        records(path, synonyms={"A": ["x"], "B": ["X"]})


def test_names_stay_text():
    names = ["2", "02", "NA", "a/b", "O'Brien's moth", "<b>x</b>", "=1+1"]
    assert records(table(HEADER, *(f"{name},TL2181,2010-04-03" for name in names))).species == sorted(names)


@pytest.mark.parametrize(("baseline", "lines"), [(None, []), (2014, []), (2012, [2, 3]), (2000, [2, 3])])
def test_too_few_years_are_listed_but_stay_in_the_frame(baseline, lines):
    path = table(HEADER, *(f"A,TL2181,{year}-04-03" for year in (2010, 2011, 2013, 2015)))
    clean = records(path, min_years=3, baseline_until=baseline)
    assert dropped(clean) == dict.fromkeys(lines, "cell recorded in too few years")
    assert clean.frame["year"].tolist() == [2010, 2011, 2013, 2015]
    assert clean.frame.dtypes.astype(str).tolist() == ["int32", "int32", "int16", "int16"]


def test_no_usable_record_lists_the_reasons():
    with pytest.raises(InputError, match=r"out of season: 1 .*line 2.*imprecise location: 1"):
        records(table(HEADER, "A,TL2181,2010-01-03", "A,TL28,2010-04-03"))


ROW = st.tuples(
    st.sampled_from(["Aa", "aa", "AA", "B", ""]),
    st.sampled_from(["TL2181", "TL215815", "SK5383", "TL28"]),
    st.sampled_from(["2010-04-03", "2011-04-03", "2011-04-04", "2012"]),
).map(",".join)


@SEEDED
@given(st.lists(ROW, max_size=20), st.randoms())
def test_row_order_changes_nothing(rows, random):
    rows.append("B,TL2181,2010-04-03")
    first = records(table(HEADER, *rows), min_years=2)
    second = records(table(HEADER, *random.sample(rows, len(rows))), min_years=2)
    assert detections(first) == detections(second)
    assert first.ledger.summary().equals(second.ledger.summary())
    assert first.ledger.summary()["rows"].sum() == len(rows)
    assert first.frame.equals(first.frame.sort_values(["year", "cell", "day", "species"], ignore_index=True))
