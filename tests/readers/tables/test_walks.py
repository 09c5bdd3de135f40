"""Transect walks as visits of the records."""

import pytest

from tests.readers.support import table
from tests.readers.tables.visit_support import Read, on
from voltine.errors import InputError

RECORDS = ("species,gridref,date", f"A,{on(1)}", f"M,{on(2)}")
SITES = ("site,gridref", "T1,TL215815", "T2,TL305815", "T3,", "T4,TL905815")
COUNTS = (
    "site,date,species,count,temperature",
    "T1,2020-04-01,B,2,15",
    "T1,2020-04-08,a,1,16",
    "T1,2020-04-15,No butterflies seen,0,17",
    "T2,2020-04-09,B,1,18",
    "T2,2020-04-09,a,6-20,18",
    "T3,2020-04-09,a,1,19",
)


def walked(counts=COUNTS, occupancy=None, visits=None, **settings):
    tables = {"path": table(*counts), "sites": table(*SITES), "visits": visits and table(*visits)}
    return Read(table(*RECORDS), {"transects": True} | (occupancy or {}), counts=tables, **settings)


def test_a_walk_is_a_complete_visit_for_the_species_that_the_counts_hold():
    read = walked()
    assert read.clean.species == ["A", "B", "M"]
    assert read.history("A") == [(1, 1), (1, 0), (2, 0), (8, 1), (15, 0)]
    assert read.visits("A")["source"].tolist() == ["records", "transects", "records", "transects", "transects"]
    assert read.visits("A")["complete"].tolist() == [False, True, False, True, True]
    assert read.history("B")[-1] == (9, 1)
    assert read.history("M") == [(1, 0), (2, 1)]
    assert read.history("M", by_observer=False) == [(1, 0), (2, 1)]
    assert read.fates() == {"kept": 2}
    assert "1 are at sites with no location" in read.said + read.warned


def test_a_week_pools_walks_with_the_records():
    read = walked(occupancy={"visit": "week"})
    assert read.history("A", by_observer=False) == [(1, 1), (8, 1), (15, 0)]
    assert read.history("M", by_observer=False) == [(1, 1)]


def test_walks_carry_the_counts_columns():
    visits = walked(occupancy={"source_detection": {"transects": "~ temperature"}}).visits("A")
    assert visits["temperature"].dropna().tolist() == [15, 16, 17]


def test_a_transect_that_is_walked_for_a_sensitive_species_alone_is_its_own():
    counts = ["site,date,species,count", "T1,2020-04-08,A,1", "T4,2020-04-20,S,3"]
    visits = ["site,date", "T1,2020-04-08", "T4,2020-04-20", "T4,2020-04-27"]
    read = walked(counts, visits=visits, species={"sensitive": ["S"]})
    assert read.sightings("A").visits.day.tolist() == [1, 2, 8]
    assert read.history("S") == [(1, 0), (2, 0), (8, 0), (20, 1), (27, 0)]
    assert len(read.clean.grid.cells) == 101
    assert "transect" not in "".join(read.clean.ledger.public().guesses)


def test_transects_need_counts_with_located_walks():
    with pytest.raises(InputError, match="needs the section 'counts'"):
        Read(table(*RECORDS), {"transects": True})
    with pytest.raises(InputError, match="2 are annual totals"):
        walked(["site,year,species,count", "T1,2020,A,5", "T1,2021,A,6"])
