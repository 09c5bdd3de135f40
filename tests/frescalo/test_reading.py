"""How records become squares and periods, and what the accounts say of them."""

import numpy as np
import pandas as pd
import pytest

from tests.readers.support import dropped, table
from voltine.config import parse
from voltine.covariates.grid import Grid
from voltine.errors import InputError
from voltine.frescalo.default_periods import default_periods
from voltine.frescalo.model import Benchmarking
from voltine.frescalo.squares import baseline_of
from voltine.preparation.records import RecordSettings, clean_records
from voltine.readers.ledger.tally import FOR_FRESCALO
from voltine.scheme.periods import read_period

OLD = ("species,hectad,period", "A,TL28,1970-1979", "B,TL28,1970-1979", "A,TL29,1980-1989")
NEW = ("species,gridref,date", "A,TL2181,2019-05-21", "B,TL2181,2019-05-21", "B,TL2282,2019-01-03")


def cleaned(records, frescalo, study_area=None, **settings):
    config = parse({"records": records, "frescalo": frescalo, "occupancy": {"min_years": 1}} | settings)
    return clean_records(RecordSettings.of(config), study_area)[0]


def rows_of(clean):
    return sorted(map(tuple, clean.squares.named().to_numpy()))


@pytest.mark.parametrize(
    ("text", "label"),
    [
        ("1995-04", "1995-2004"),
        ("1970/1979", "1970-1979"),
        ("1960s to 1970s", "1960-1979"),
        ("-1969", "before 1970"),
        ("post 1999", "2000 onwards"),
        ("Summer 1975", "1975"),
        ("1990-1970", None),
        ("before June 1970", None),
        ("12345", None),
    ],
)
def test_periods_are_read_as_people_write_them(text, label):
    period = read_period(text)
    assert (period and period.label) == label


@pytest.mark.parametrize(
    ("columns", "early", "late"),
    [
        ("period", "1970-79", "1980s"),
        ("year", "1975", "1989"),
        ("date", "1970-1979", "1985-06"),
        ("date", "1979-12-31", "1980-01-01"),
        ("start date,end date", "01/01/1970,31/12/1979", "13/05/1982,20/06/1984"),
        ("start year,end year", "1970,1979", "1981,"),
        ("date,period", ",1970-1979", "1985-06-01,morning"),
    ],
)
def test_each_way_of_giving_years_reaches_its_period(columns, early, late):
    path = table(f"species,gridref,{columns}", f"A,TL28,{early}", f"A,TL28,{late}")
    clean = cleaned(path, {"periods": ["1970s", "1980s"]})
    assert rows_of(clean) == [("TL28", "A", "1970-1979"), ("TL28", "A", "1980-1989")]
    assert dropped(clean) == {}


def test_precise_records_are_coarsened_and_imprecise_ones_are_no_loss():
    clean = cleaned([table(*OLD), table(*NEW)], {})
    assert [period.label for period in clean.squares.periods] == ["1970-1979", "1980-1989", "2019"]
    assert [row for row in rows_of(clean) if row[2] == "2019"] == [("TL28", "A", "2019"), ("TL28", "B", "2019")]
    of_records, of_frescalo = clean.ledger.tallies
    assert of_records.totals() == {"kept": 2, "out of season": 1, FOR_FRESCALO: 3}
    assert of_frescalo.totals() == {"kept": 6}
    (loss,) = clean.ledger.losses()
    assert "'out of season'" in loss
    assert "Frescalo takes such rows" in loss
    pd.testing.assert_frame_equal(clean.frame, cleaned([table(*OLD), table(*NEW)], None).frame)


def test_without_the_key_the_warning_or_the_error_names_it():
    assert "set `frescalo` to `{}`" in cleaned([table(*OLD), table(*NEW)], None).ledger.losses()[0]
    assert "set `frescalo` to `{}`" in cleaned(table(*OLD), None).ledger.doubts()[0]
    dated = table("species,gridref,date", "A,TL28,2019-05-21")
    with pytest.raises(InputError, match="frescalo"):
        cleaned(dated, None)
    assert rows_of(cleaned(dated, {})) == [("TL28", "A", "2019")]


def test_each_row_that_frescalo_leaves_out_has_its_reason():
    lines = ["A,TL28,1975,1", "A,TL28,1975-1985,1", "A,TL28,1960,1", "A,TL,1975,1", "A,TL28,old,1", "A,,1975,1"]
    lines += ["A,TL28,1975,0", "A,SU11,1975,1", "A,TL28,pre-1980,1"]
    one_corner = Grid.of_points("EPSG:27700", 1000, np.array([529_500.0]), np.array([289_500.0]))
    clean = cleaned(table("species,gridref,period,count", *lines), {"periods": ["1970s", "1980s"]}, one_corner)
    assert list(dropped(clean, "frescalo").values()) == [
        "straddles periods",
        "outside the periods",
        "coarser than the squares",
        "names no year",
        "no location",
        "absence",
        "outside the grid",
        "straddles periods",
    ]


def test_an_open_ended_period_stays_open_unless_later_records_close_it():
    lines = ("species,hectad,period", "A,TL28,pre-1970", "A,TL28,1970+")
    assert [row[2] for row in rows_of(cleaned(table(*lines), {}))] == ["1970 onwards", "before 1970"]
    assert rows_of(cleaned(table(*lines, "A,TL28,1994"), {}))[0][2] == "1970-1994"


def test_labels_without_years_stop_the_run_and_the_remedy_works():
    path = table("species,hectad,period", "A,TL28,Early", "A,TL28,late")
    with pytest.raises(InputError, match="give each label its years"):
        cleaned(path, {})
    clean = cleaned(path, {"periods": {"early": "1970-1989", "late": "1990-2009"}})
    assert [row[2] for row in rows_of(clean)] == ["1970-1989", "1990-2009"]


def test_records_take_the_years_and_squares_of_their_visits():
    visits = table("visit,gridref,date", "v1,TL2181,2019-05-21", "v2,TL29,1975")
    records = {"path": [table("species,visit", "A,v1", "B,v2"), table(*OLD)], "visits": visits}
    rows = rows_of(cleaned(records, {"periods": ["1970-1989", "2010s"]}))
    assert ("TL28", "A", "2010-2019") in rows
    assert ("TL29", "B", "1970-1989") in rows
    assert ("TL28", "B", "1970-1989") in rows


def test_squares_are_as_large_as_the_records_need():
    lines = ("species,x,y,precision,period", "A,4025000,3025000,50000,1970s", "A,4075000,3025000,50000,1980s")
    clean = cleaned(table(*lines), {}, grid={"crs": "EPSG:3035"})
    assert clean.squares.lattice.metres == 50_000
    assert clean.squares.squares["site"].tolist() == ["E4000000N3000000", "E4050000N3000000"]


def test_a_users_weights_are_read_and_the_squares_without_any_are_named():
    weights = table("hectad,neighbour,weight", "TL28,TL28,1", "TL28,TL27,0.5")
    clean = cleaned(table(*OLD), {"weights": weights})
    assert clean.squares.weights.to_numpy().tolist() == [["TL28", "TL27", 0.5], ["TL28", "TL28", 1]]
    assert dropped(clean, "frescalo") == {4: "square has no weights"}
    assert "TL29" in clean.ledger.doubts()[0]
    with pytest.raises(InputError, match="line 2, column 'site': 'TL2181' does not name a square of 10 km"):
        cleaned(table(*OLD), {"weights": table("site,neighbour,weight", "TL2181,TL28,1")})


def test_groups_have_their_own_benchmarks():
    lines = ("species,hectad,period,taxon group", "A,TL28,1970s,moths", "B,TL28,1980s,moths", "C,TL29,1980s,birds")
    found = cleaned(table(*lines), {}).squares
    assert found.groups == {"birds": ["C"], "moths": ["A", "B"]}
    assert baseline_of(found, "moths", None, Benchmarking(), nearest=200, alike=100).sites.tolist() == ["TL28"]


def test_a_sensitive_species_has_no_bearing_on_the_others():
    random = np.random.default_rng(1)
    lines = [f"S{a % 8},TL{b % 60:02},{1970 + c % 2 * 10}s" for a, b, c in random.integers(0, 1000, (500, 3))]
    own = [
        f"Rare,{square}{number:02},{decade}s"
        for square in ("TL", "SP")
        for number in range(50)
        for decade in (1960, 1980)
    ]

    def baseline(rows):
        clean = cleaned(table("species,hectad,period", *rows), {}, species={"sensitive": ["Rare"]})
        return baseline_of(clean.squares, "", None, Benchmarking(steady=True), nearest=200, alike=100)

    with_it = baseline([*lines, *own])
    without_it = baseline(lines)
    pd.testing.assert_frame_equal(with_it.effort_table(), without_it.effort_table())
    pd.testing.assert_frame_equal(with_it.site_table(), without_it.site_table())
    pd.testing.assert_frame_equal(with_it.trends(["S1", "S2"]), without_it.trends(["S1", "S2"]))
    assert with_it.of_species("Rare").trend["verdict"].tolist() == ["increase"]


@pytest.mark.parametrize(
    ("spans", "labels"),
    [
        (
            [(year, year, 40) for year in range(1968, 2017)] + [(1890, 1890, 1)],
            "1968-1979 1980-1989 1990-1999 2000-2009 2010-2016",
        ),
        (
            [(year, year, 40) for year in range(2000, 2020)] + [(1900, 2010, 30)],
            "2000-2004 2005-2009 2010-2014 2015-2019",
        ),
        ([(1970, 1982, 40), (1995, 1999, 40), (1996, 1996, 40), (1970, 1999, 5)], "1970-1982 1995-1999"),
        ([(1970, 1982, 40)] + [(year, year, 40) for year in range(2000, 2020)], "1970-1982 2000-2009 2010-2019"),
    ],
)
def test_default_periods_follow_the_records(spans, labels):
    rows = [("A", square, first, last, False) for first, last, n_squares in spans for square in range(n_squares)]
    periods = default_periods(pd.DataFrame(rows, columns=["species", "square", "first", "last", "is_label"]))
    assert " ".join(period.label for period in periods) == labels


@pytest.mark.parametrize(
    ("periods", "message"), [(["1970-1985", "1980s"], "overlap"), (["1970s", "x"], "not a period")]
)
def test_faulty_periods_are_refused(periods, message):
    with pytest.raises(InputError, match=message):
        parse({"records": "r.csv", "frescalo": {"periods": periods}})
