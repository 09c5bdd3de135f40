import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.readers.support import SEEDED, stations, table
from voltine.errors import InputError

PREAMBLE = (
    "Hilltop",
    "Location 100000E 100000N 25m amsl to July 2007",
    "& from Sept 2007 521500E 281500N, Lat 52.417 Lon -0.215, 18 metres amsl",
    "   yyyy  mm   tmax    tmin      af    rain     sun",
    "              degC    degC    days      mm   hours",
)
VARIABLES = ["tmax", "tmin", "af", "rain", "sun"]
VALUE = st.tuples(st.none() | st.integers(-200, 3000).map(lambda tenths: tenths / 10), st.sampled_from(["", "*", "#"]))
MONTH = st.tuples(st.lists(VALUE, min_size=3, max_size=5), st.sampled_from(["", "  Provisional", "all data from Hill"]))


@SEEDED
@given(st.lists(MONTH, min_size=1, max_size=12))
def test_met_office_values_survive_flags_remarks_and_short_rows(months):
    lines, expected = [], np.full((len(months), 5), np.nan)
    for index, (values, remark) in enumerate(months):
        cells = "".join(f"{'---' if value is None else value:>7}{flag:1}" for value, flag in values)
        lines.append(f"   2010{index + 1:4}{cells.rstrip()}{remark}")
        expected[index, : len(values)] = [np.nan if value is None else value for value, _ in values]
    frame, _ = stations(table(*PREAMBLE, *lines, "Site closed", name="hilltopdata.txt"))
    np.testing.assert_equal(frame[VARIABLES].to_numpy(), expected)
    np.testing.assert_equal(frame["tmean"].to_numpy(), expected[:, :2].mean(axis=1))
    assert frame["station"][0] == "hilltop"
    assert frame["elevation"][0] == 18
    assert frame.loc[0, ["x", "y"]].tolist() == pytest.approx([521_500, 281_500], abs=300)


def test_a_row_with_a_hole_is_reported_and_not_shifted():
    rows = ["   2010   1    5.2     0.7       3    52.0    40.1", "   2010   2    5.2             3    52.0    40.1"]
    frame, guesses = stations(table(*PREAMBLE, *rows))
    assert frame["month"].tolist() == [1]
    assert "first line 7" in guesses[0]


def test_a_station_needs_a_position():
    with pytest.raises(InputError, match="no position"):
        stations(table("Hilltop", *PREAMBLE[3:], "   2010   1    5.2     0.7       3    52.0    40.1"))


def test_tidy_table():
    frame, guesses = stations(
        table(
            "Station;Easting;Northing;Year;Month;Rain;snow",
            "b;521000;281000;2010;Feb;10,5;-9999",
            "007;521000;281000;2010;1;20;1",
            "007;521000;281000;2010;1;30;",
            "007;521000;281000;2010;13;30;1",
        )
    )
    assert list(frame) == ["station", "x", "y", "elevation", "year", "month", "rain", "snow"]
    assert frame[["station", "month", "rain", "snow"]].fillna(-1).to_numpy().tolist() == [
        ["007", 1, 25, 1],
        ["b", 2, 10.5, -1],
    ]
    assert any("line 5" in guess for guess in guesses)


def test_months_may_be_dates():
    frame, _ = stations(table("station,lat,lon,date,rain", "a,52,-1,2010-02,1", "a,52,-1,2010-03-01,2"))
    assert frame[["year", "month"]].to_numpy().tolist() == [[2010, 2], [2010, 3]]


def test_daily_rows_are_refused():
    with pytest.raises(InputError, match=r"line 3.*one row per month"):
        stations(table("station,lat,lon,date,rain", "a,52,-1,2010-02-01,1", "a,52,-1,2010-02-02,2"))
