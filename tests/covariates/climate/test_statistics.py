"""Totals, degree days and units, and the sentence that says what was read."""

import numpy as np
import pandas as pd
import pytest

from tests.covariates.climate.support import block, climate, days, read, save
from voltine.commands.check import inspect
from voltine.config import parse
from voltine.errors import InputError

SUMMER = [6, 7, 8]
MONTHS = days(step="MS")
DEKADS = days()[days().day.isin([1, 11, 21])]
HOURS = days("2019-06-01", "2019-08-31 23:00", "h")


@pytest.mark.parametrize(
    ("dates", "values", "units", "summed_units"),
    [
        (days(), 2, "mm", "mm"),
        (days(), 2, "mm/day", "mm"),
        (days(), 2 / 86_400, "kg m-2 s-1", "kg m-2"),
        (HOURS, 2 / 24, "mm", "mm"),
        (HOURS[::3], 2 / 24, "mm h**-1", "mm"),
        (DEKADS, 2 * np.diff(DEKADS.day_of_year, append=366), "mm", "mm"),
        (MONTHS, 2 * MONTHS.days_in_month, "mm", "mm"),
        (MONTHS, 2 * MONTHS.days_in_month, "mm/month", "mm"),
        (MONTHS, 2, "mm d-1", "mm"),
        (MONTHS, 2 / 86_400, "kg/m2/s", "kg/m2"),
    ],
)
def test_two_millimetres_a_day_are_184_in_a_summer(tmp_path, dates, values, units, summed_units):
    found = read(save(climate(dates, values, units=units), tmp_path), months=SUMMER, statistic="sum")
    assert found.first_cell[2019] == pytest.approx(184)
    assert found.attributes["units"] == summed_units


def test_a_total_counts_the_days_of_its_own_calendar(tmp_path):
    time = (np.arange(12) * 30 + 15, {"units": "days since 2019-01-01", "calendar": "360_day"})
    path = save(climate(time, 2, units="mm/day"), tmp_path)
    assert read(path, months=SUMMER, statistic="sum").first_cell == {2019: 180}


def test_a_total_is_scaled_up_for_the_days_that_are_excused(tmp_path):
    path = save(climate(days("2019-06-01", "2019-06-27"), 2, units="mm"), tmp_path)
    assert read(path, months=[6], statistic="sum", min_coverage=0.9).first_cell == {2019: 60}


@pytest.mark.parametrize(
    "attributes", [{"units": "m"}, {"units": "J m**-2"}, {"units": "mm", "cell_methods": "time: mean"}]
)
def test_months_that_may_be_daily_means_are_not_summed_until_told(tmp_path, attributes):
    path = save(climate(MONTHS, 2, **attributes), tmp_path)
    with pytest.raises(InputError, match=r"`units: .+/day` for means"):
        read(path, months=SUMMER, statistic="sum")
    assert read(path, months=SUMMER, statistic="sum", units="mm/day").first_cell == {2019: 184}
    assert read(path, months=SUMMER, statistic="sum", units="mm").first_cell == {2019: 6}


@pytest.mark.parametrize("n_files", [1, 30])
def test_running_totals_are_not_summed(tmp_path, n_files):
    random = np.random.default_rng(1)
    hours = HOURS[: 30 * 24]
    showers = pd.Series(random.exponential(size=len(hours)) * (random.random(len(hours)) < 0.1), hours)
    running = showers.groupby((hours - pd.Timedelta(hours=1)).date).cumsum()
    for number, part in enumerate(np.split(np.arange(len(hours)), n_files)):
        save(climate(hours[part], running.iloc[part], units="m"), tmp_path, f"land_{number}.nc")
    with pytest.raises(InputError, match="running totals"):
        read(tmp_path / "land_*.nc", months=[6], statistic="sum")
    hourly = read(save(climate(hours, showers, units="m"), tmp_path), months=[6], statistic="sum")
    assert hourly.first_cell[2019] == pytest.approx(showers.sum())


@pytest.mark.parametrize("every", [3, 24])
def test_some_of_the_hours_are_not_summed_until_told(tmp_path, every):
    path = save(climate(HOURS[::every], 1e-4, units="m"), tmp_path)
    with pytest.raises(InputError, match="`units: m/hour`"):
        read(path, months=[6], statistic="sum")
    assert read(path, months=[6], statistic="sum", units="m/hour").first_cell[2019] == pytest.approx(0.072)


def test_sums_that_keep_the_units_of_a_rate_are_not_summed_until_told(tmp_path):
    path = save(climate(MONTHS, 30, units="mm/day", cell_methods="time: sum"), tmp_path)
    with pytest.raises(InputError, match="`units: mm` if each is the step's total"):
        read(path, months=[6], statistic="sum")
    assert read(path, months=[6], statistic="sum", units="mm").first_cell == {2019: 30}


def test_files_that_end_at_midnight_still_have_24_hours(tmp_path):
    hours = days("2019-05-31 01:00", "2019-07-01", "h")
    for number, day in enumerate(np.split(hours.to_numpy(), 31)):
        save(climate(day, 1, units="mm"), tmp_path, f"{number}.nc")
    assert read(tmp_path / "*.nc", months=[6], statistic="sum").first_cell == {2019: 720}


@pytest.mark.parametrize(("units", "factor", "zero"), [("Celsius", 1, 0), ("K", 1, 273.15), ("degF", 1.8, 32)])
@pytest.mark.parametrize("dates", [days("2019-06-01", "2019-08-31"), HOURS])
def test_degree_days_add_up_the_warmth_above_the_base(tmp_path, dates, units, factor, zero):
    celsius = np.random.default_rng(1).normal(11, 4, len(dates))
    path = save(climate(dates, celsius * factor + zero, units=units), tmp_path)
    found = read(path, months=SUMMER, statistic="degree_days", base=10)
    assert found.first_cell[2019] == pytest.approx(92 * np.maximum(celsius - 10, 0).mean())


@pytest.mark.parametrize(
    ("dates", "units", "settings", "message"),
    [
        (MONTHS, "K", {"statistic": "degree_days", "base": 5}, "daily or hourly files"),
        (days(), "mm", {"statistic": "degree_days", "base": 5}, "need a temperature"),
        (days(), "K", {"statistic": "sum"}, "statistic: degree_days"),
        (days(), "K", {"statistic": "degree_days"}, "`base` together"),
        (days(), "K", {"base": 5}, "`base` together"),
        (days(), "K", {"statistic": "degree_days", "base": 283}, "base"),
        (days(), "mm", {"statistic": "sum", "band": 1}, "no dates"),
        (days(), "", {"statistic": "sum", "classes": True}, "cannot be added up"),
    ],
)
def test_a_statistic_that_the_files_cannot_give_is_refused(tmp_path, dates, units, settings, message):
    with pytest.raises(InputError, match=message):
        read(save(climate(dates, units=units), tmp_path), **settings)


@pytest.fixture
def extremes(tmp_path):
    """A summer's maxima in one file and its minima in three, with the settings that pair them."""
    summer = days("2019-06-01", "2019-08-31")
    save(climate(summer, 10 + summer.day, name="tasmax", units="degC"), tmp_path, "tasmax.nc")
    for month in SUMMER:
        own = summer[summer.month == month]
        save(climate(own, own.day - 10, name="tasmin", units="degC"), tmp_path, f"tasmin_{month}.nc")
    minima = {"path": str(tmp_path / "tasmin_*.nc")}
    return {"path": tmp_path / "tasmax.nc", "minima": minima, "months": SUMMER, "statistic": "degree_days", "base": 28}


def test_degree_days_can_come_from_maxima_and_minima(extremes):
    found = read(**extremes)
    assert found.first_cell == {2019: (1 + 2) + 2 * (1 + 2 + 3)}
    assert "of (tasmax + tasmin) / 2 over" in found.sentence


@pytest.mark.parametrize(
    ("august", "message"),
    [
        (climate(days("2019-08-01", "2019-08-30")), "30 of its 31 days"),
        (climate(days("2019-07-31", "2019-08-31")), "both cover 31 July"),
        (climate(days("2019-08-01", "2019-08-31"), units="K"), "is in K"),
        (climate(days("2019-08-01", "2019-08-31", "6h")), "one map for each day"),
        (climate(days("2019-08-01", "2019-08-31")).isel(longitude=[1, 3]), "different pixels"),
    ],
)
def test_minima_must_match_their_maxima(extremes, tmp_path, august, message):
    save(august, tmp_path, "tasmin_8.nc")
    with pytest.raises(InputError, match=message):
        read(**extremes, grid=block(400_000, 290_000, 40, 1))


def test_units_can_be_given_for_a_file_without_them(tmp_path):
    path = save(climate(days(), 12), tmp_path)
    with pytest.raises(InputError, match="set `units`"):
        read(path, statistic="degree_days", base=0)
    assert read(path, statistic="degree_days", base=0, units="degC").first_cell == {2019: 12 * 365}


@pytest.mark.parametrize(("first", "alike", "unlike"), [("degC", "Celsius", "K"), ("mm", "kg m**-2", "mm/day")])
def test_files_must_agree_on_their_units(tmp_path, first, alike, unlike):
    save(climate(days("2018-01-01", "2018-12-31", "MS"), units=first), tmp_path, "a.nc")
    save(climate(MONTHS, units=alike), tmp_path, "b.nc")
    assert read(tmp_path / "*.nc").first_cell == {2019: 1}
    save(climate(MONTHS, units=unlike), tmp_path, "b.nc")
    with pytest.raises(InputError, match=rf"a\.nc is in {first}, but .*b\.nc is in {unlike}"):
        read(tmp_path / "*.nc")


def test_files_of_different_variables_are_warned_of(tmp_path):
    save(climate(days("2018-01-01", "2018-12-31", "MS"), name="tn"), tmp_path, "a.nc")
    save(climate(MONTHS, name="tx"), tmp_path, "b.nc")
    assert "the variables tn, tx" in read(tmp_path / "*.nc").warnings[0]


@pytest.mark.parametrize(
    ("settings", "sentence"),
    [
        ({"months": [12, 1, 2]}, "'t' is the mean of tg over December to February, in 2019: 18.67 to 18.67 Celsius."),
        (
            {"months": [6], "lag": 1},
            "'t' is the mean of tg over June of the year before, in 2019–2020: 18 to 19 Celsius.",
        ),
        (
            {"months": [4, 6], "statistic": "degree_days", "base": 0},
            "'t' is degree days above 0 °C of tg over April, June, in 2019: 1,140 to 1,140 degC days.",
        ),
        ({"band": 400}, "'t' is the mean of tg, band 400: 19 to 19 Celsius."),
    ],
)
def test_a_sentence_says_what_was_read(tmp_path, settings, sentence):
    dates = days("2018-01-01")
    path = save(climate(dates, dates.year - 2000, units="Celsius"), tmp_path)
    assert read(path, years=[2019, 2020], **settings).sentence == sentence


def test_check_says_what_was_read_and_warns_of_a_year_without_a_surface(tmp_path):
    path = save(climate(days("2018-01-01", "2019-06-01"), 14, units="Celsius"), tmp_path)
    records = tmp_path / "records.csv"
    records.write_text("species,gridref,date\nAglais io,SP0090,2018-06-10\nAglais io,SP0090,2019-06-10\n")
    rasters = {"t": {"path": str(path), "months": [6]}}
    config = {
        "records": str(records),
        "rasters": rasters,
        "occupancy": {"min_years": 1},
        "results": str(tmp_path / "r"),
    }
    sections = dict(inspect(parse(config)))
    assert "'t' is the mean of tg over June, in 2018: 14 to 14 Celsius." in sections["Grid"]
    assert any("June 2019 has values for 1 of its 30 days" in warning for warning in sections["Warnings"])
