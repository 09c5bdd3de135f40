"""Which days and months a raster's bands stand for, and what happens when they overlap or fall short."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import rasterio.shutil
import xarray as xr

from tests.covariates.climate.support import block, climate, days, read, save
from voltine.errors import InputError

MONTHS = days(step="MS")
NEXT_MONTHS = days("2019-02-01", "2020-01-01", "MS")
ONE_TO_TWELVE = np.arange(1, 13)


def year_with_bounds(year, value):
    bounds = (pd.to_datetime([str(year)]), pd.to_datetime([str(year + 1)]))
    return climate(pd.to_datetime([f"{year}-07-01"]), value, bounds=bounds)


@pytest.fixture
def write_tiff(write_raster, tmp_path):
    """Writes a stack under a name, with one value in each band."""

    def write(name, *values):
        bands = np.reshape(values, (-1, 1, 1)) + np.zeros((2, 3))
        Path(write_raster(bands, 1000, corner=(400_000, 292_000), dtype="float32")).rename(tmp_path / name)

    return write


@pytest.mark.parametrize("stamps", [MONTHS, MONTHS + pd.Timedelta(days=14), NEXT_MONTHS])
def test_bounds_give_the_month_wherever_it_is_stamped(tmp_path, stamps):
    path = save(climate(stamps, ONE_TO_TWELVE, bounds=(MONTHS, NEXT_MONTHS)), tmp_path)
    assert read(path, months=[6]).first_cell == {2019: 6}


def test_a_month_may_end_at_the_start_of_its_last_day(tmp_path):
    path = save(climate(MONTHS, ONE_TO_TWELVE, bounds=(MONTHS, days(step="ME"))), tmp_path)
    assert read(path, months=[2]).first_cell == {2019: 2}


def test_days_from_nine_to_nine_keep_their_date(tmp_path):
    nine = days() + pd.Timedelta(hours=9)
    dataset = climate(days() + pd.Timedelta(hours=12), days().day, bounds=(nine, nine + pd.Timedelta(days=1)))
    assert read(save(dataset, tmp_path), months=[6]).first_cell == {2019: 15.5}


@pytest.mark.parametrize(
    ("numbers", "attributes"),
    [
        (20190015.5 + 100 * ONE_TO_TWELVE, {"units": "day as %Y%m%d.%f"}),
        (201900.0 + ONE_TO_TWELVE, {"units": "month as %Y%m.%f"}),
        (20190001 + 100 * ONE_TO_TWELVE, {}),
        (707.5 + ONE_TO_TWELVE, {"units": "months since 1960-01-01", "calendar": "360_day"}),
        (ONE_TO_TWELVE, {"units": "months since 2018-12"}),
        (183 + MONTHS.day_of_year, {"units": "days since 2018/07/01"}),
        (MONTHS.day_of_year - 1, {"units": "Days since 2019-01-01 00:00:00 +02:00"}),
        (MONTHS.day_of_year - 1, {"units": "d since 2019-1-1", "calendar": "utc"}),
        (24.0 * (737060 + MONTHS.day_of_year + 1), {"units": "hours since 1-1-1 00:00:0.0"}),
        (365 * 2019 + MONTHS.day_of_year - 1, {"units": "days since 0000-01-01", "calendar": "noleap"}),
        (MONTHS.as_unit("ns").asi8, {"units": "nanoseconds since 1970-01-01"}),
    ],
)
def test_other_ways_of_writing_time_are_read(tmp_path, numbers, attributes):
    path = save(climate((np.asarray(numbers), attributes), ONE_TO_TWELVE), tmp_path)
    assert read(path, months=[6]).first_cell == {2019: 6}


def test_an_axis_of_years_is_read(tmp_path):
    path = save(climate((np.array([2018.5, 2019.5]), {}), [1, 2]).rename(time="year"), tmp_path)
    assert read(path, years=[2018, 2019]).first_cell == {2018: 1, 2019: 2}


@pytest.mark.parametrize("attributes", [{}, {"units": "steps"}, {"units": "days since 1-1-1", "calendar": "none"}])
def test_dates_that_cannot_be_read_stop_and_both_remedies_work(tmp_path, attributes):
    path = save(climate((ONE_TO_TWELVE, attributes), ONE_TO_TWELVE), tmp_path)
    with pytest.raises(InputError, match=r"cannot be read.*`first_year`.*`months`.*`band`"):
        read(path)
    assert read(path, first_year=2019, months=[6]).first_cell == {2019: 6}
    assert read(path, band=4).first_cell == {None: 4}


def test_another_dimension_must_be_chosen_from(tmp_path):
    levels = xr.DataArray([0, 100], {"level": [500.0, 850.0]})
    path = save(climate(MONTHS, ONE_TO_TWELVE) + levels, tmp_path)
    with pytest.raises(InputError, match=r"`select: \{level: 500\}`"):
        read(path, months=[6])
    assert read(path, months=[6], select={"level": 850}).first_cell == {2019: 106}
    assert read(path, band=4).first_cell == {None: 102}
    with pytest.raises(InputError, match="has 500, 850"):
        read(path, select={"level": 700})
    with pytest.raises(InputError, match="'height', but the dimensions"):
        read(path, select={"height": 2})


def test_a_mean_and_its_spread_are_not_averaged(tmp_path):
    save(climate(MONTHS, 15), tmp_path, "tg_mean.nc")
    save(climate(MONTHS, 1), tmp_path, "tg_spread.nc")
    with pytest.raises(InputError, match=r"tg_mean\.nc and .*tg_spread\.nc both cover January 2019"):
        read(tmp_path / "tg_*.nc", months=[6])
    assert read(tmp_path / "tg_m*.nc", months=[6]).first_cell == {2019: 15}


@pytest.mark.parametrize(
    "other",
    [
        year_with_bounds(2019, 9),
        climate(days("2019-07-01", "2019-07-01")),
        climate(days("2019-12-31", "2020-12-31")),
        climate(days("2019-06-01", "2019-06-03", "6h")),
        climate(days(step="10D")),
    ],
)
@pytest.mark.parametrize("step", ["MS", "D"])
def test_two_files_that_cover_one_date_are_named(tmp_path, other, step):
    save(climate(days(step=step)), tmp_path, "a.nc")
    save(other, tmp_path, "b.nc")
    with pytest.raises(InputError, match=r"[ab]\.nc and .*[ab]\.nc both cover"):
        read(tmp_path / "*.nc", months=[7])


@pytest.mark.parametrize("names", [("2019", "201907"), ("a_2019", "b_2019"), ("a_20190701", "b_2019-07-01")])
def test_two_geotiffs_that_cover_one_date_are_named(write_tiff, tmp_path, names):
    for name in names:
        write_tiff(f"{name}.tif", 1)
    with pytest.raises(InputError, match=rf"{names[0]}\.tif and .*{names[1]}\.tif both cover"):
        read(tmp_path / "*.tif")


def test_one_file_may_not_repeat_a_date(tmp_path):
    path = save(climate(days().append(days("2019-06-05", "2019-06-05"))), tmp_path)
    with pytest.raises(InputError, match="covers 5 June 2019 twice, in bands 156 and 366"):
        read(path, months=[6])


def test_files_may_divide_a_day_between_them(tmp_path):
    hours = days("2019-06-01", "2019-06-30 23:00", "h")
    save(climate(hours[:250], hours.hour[:250]), tmp_path, "a.nc")
    save(climate(hours[250:], hours.hour[250:]), tmp_path, "b.nc")
    assert read(tmp_path / "*.nc", months=[6]).first_cell == {2019: 11.5}


def test_a_few_hours_of_each_day_are_a_whole_month(tmp_path):
    hours = days("2019-06-01", "2019-06-30 23:00", "h")
    walking = hours[(hours.hour >= 11) & (hours.hour <= 15)]
    assert read(save(climate(walking, walking.hour), tmp_path), months=[6]).first_cell == {2019: 13}


def test_undated_bands_in_a_glob_stop_and_both_remedies_work(write_tiff, tmp_path):
    for year in (2018, 2019):
        write_tiff(f"t_{year}.tif", *ONE_TO_TWELVE)
    with pytest.raises(InputError, match=r"t_2018\.tif has 12 bands without dates.*`band`.*`months`"):
        read(tmp_path / "t_*.tif")
    assert read(tmp_path / "t_*.tif", band=3).first_cell == {2019: 3}
    assert read(tmp_path / "t_*.tif", months=[6, 7]).first_cell == {2019: 6.5}


def test_a_year_of_bands_is_read_by_day(write_tiff, tmp_path):
    write_tiff("t_2019.tif", *days().day_of_year)
    assert read(tmp_path / "t_*.tif", months=[2]).first_cell == {2019: 45.5}


def test_a_geotiff_made_from_netcdf_keeps_its_dates(tmp_path):
    rasterio.shutil.copy(save(climate(MONTHS, ONE_TO_TWELVE), tmp_path), tmp_path / "t.tif", driver="GTiff")
    assert read(tmp_path / "t.tif", crs="EPSG:4326", months=[6]).first_cell == {2019: 6}


def test_a_band_overrules_the_first_year(write_tiff, tmp_path):
    write_tiff("t.tif", 4, 5)
    assert read(tmp_path / "t.tif", first_year=2018, band=2).first_cell == {None: 5}


def test_undated_bands_of_a_lone_file_are_warned_of(write_tiff, tmp_path):
    write_tiff("t.tif", 4, 5)
    assert "only the first is read" in read(tmp_path / "t.tif").warnings[0]
    assert read(tmp_path / "t.tif", band=1).warnings == []


@pytest.mark.parametrize(
    ("dates", "covered"),
    [
        (days("2018-01-01", "2019-06-01"), "1"),
        (days("2018-01-01").drop(pd.Timestamp("2019-06-17")), "29"),
        (days("2018-06-01", "2019-06-10 11:00", "6h"), "9.5"),
        (days("2018-01-05", "2019-06-12", "5D"), "10"),
    ],
)
def test_an_incomplete_month_gives_no_surface_and_a_warning(tmp_path, dates, covered):
    path = save(climate(dates, 7), tmp_path)
    found = read(path, years=[2018, 2019], months=[6])
    assert found.first_cell == {2018: 7}
    assert f"no values for 2019. June 2019 has values for {covered} of its 30 days" in found.warnings[0]
    assert read(path, months=[6], min_coverage=0.03).first_cell == {2019: 7}


def test_days_that_are_only_padding_do_not_count(tmp_path):
    dates = days("2018-01-01")
    path = save(climate(dates, np.where(dates <= "2019-06-03", 7, np.nan)), tmp_path)
    assert "3 of its 30 days" in read(path, years=[2018, 2019], months=[6]).warnings[0]
    assert "July 2019 has no value in the study area" in read(path, years=[2018, 2019], months=[7]).warnings[0]


def test_a_monthly_mean_whose_bounds_fall_short_is_incomplete(tmp_path):
    ends = NEXT_MONTHS[:5].append(days("2019-06-21", "2019-06-21"))
    path = save(climate(MONTHS[:6], bounds=(MONTHS[:6], ends)), tmp_path)
    with pytest.raises(InputError, match=r"for no year.*20 of its 30 days"):
        read(path, months=[6])


def test_a_year_whose_bounds_fall_short_is_incomplete(tmp_path):
    starts = pd.to_datetime(["2018", "2019"])
    path = save(climate(starts, bounds=(starts, pd.to_datetime(["2019-01-01", "2019-05-01"]))), tmp_path)
    assert list(read(path, years=[2018, 2019]).surfaces) == [2018]


def test_daily_geotiffs_must_fill_their_month(write_tiff, tmp_path):
    for day in days("2019-02-01", "2019-03-02"):
        write_tiff(f"t_{day:%Y%m%d}.tif", day.day)
    assert read(tmp_path / "t_*.tif", months=[2]).first_cell == {2019: 14.5}
    with pytest.raises(InputError, match="2 of its 31 days"):
        read(tmp_path / "t_*.tif", months=[3])


@pytest.mark.parametrize(("gaps", "statistic", "expected"), [(2, "mean", 3), (20, "mean", np.nan), (2, "sum", np.nan)])
def test_a_pixel_may_lack_a_few_days_of_a_mean_and_none_of_a_total(tmp_path, gaps, statistic, expected):
    dataset = climate(days("2019-06-01", "2019-06-30"), 3)
    dataset["tg"][:gaps, :, 2] = np.nan
    two_pixels = block(400_000, 290_000, 40, 1)
    found = read(save(dataset, tmp_path), grid=two_pixels, months=[6], statistic=statistic)
    np.testing.assert_equal(found.surfaces[2019][0], expected)
    assert np.isfinite(found.surfaces[2019][-1])
    assert any("lack too many days" in warning for warning in found.warnings) == np.isnan(expected)


def test_a_year_has_no_months_to_choose_from(tmp_path):
    for year in (2018, 2019):
        save(year_with_bounds(year, year), tmp_path, f"t_{year}.nc")
    with pytest.raises(InputError, match=r"one map for January 2019 to December 2019.*Remove `months`"):
        read(tmp_path / "*.nc", months=[7])
    assert read(tmp_path / "*.nc").first_cell == {2019: 2019}


def test_seasons_are_taken_whole(tmp_path):
    edges = days("2018-12-01", "2019-12-01", "3MS")
    path = save(climate(edges[:-1] + pd.Timedelta(days=45), [1, 2, 3, 4], bounds=(edges[:-1], edges[1:])), tmp_path)
    with pytest.raises(InputError, match=r"such as \[6, 7, 8\]"):
        read(path, months=[7])
    assert read(path, months=[6, 7, 8]).first_cell == {2019: 3}
    assert read(path, months=[12, 1, 2, 3, 4, 5]).first_cell == {2019: 1.5}


def summed_by_cdo(dates, groups):
    """Days of 1 mm, added up over groups that are bounded by their first and last dates."""
    grouped = pd.Series(dates).groupby(np.asarray(groups))
    first, last = pd.DatetimeIndex(grouped.min()), pd.DatetimeIndex(grouped.max())
    return climate(first + (last - first) / 2, grouped.size(), bounds=(first, last))


@pytest.mark.parametrize(
    ("months", "last", "settings"),
    [
        ([6, 7, 8], "2019-06-05", {}),
        ([6], "2019-06-05", {}),
        ([6, 7, 8], "2019-08-18", {"months": [6, 7, 8]}),
        (ONE_TO_TWELVE, "2019-12-20", {}),
    ],
)
def test_a_season_that_ends_early_has_no_surface(tmp_path, months, last, settings):
    dates = days("2017-01-01", last)
    dates = dates[dates.month.isin(months)]
    found = read(save(summed_by_cdo(dates, dates.year), tmp_path), years=[2018, 2019], **settings)
    assert list(found.surfaces) == [2018]
    assert "no values for 2019" in found.warnings[0]


@pytest.mark.parametrize("day", [1, 16])
def test_seasons_that_cdo_made_of_months_keep_all_three(tmp_path, day):
    dates = days("2018-12-01", "2019-11-30", "MS") + pd.Timedelta(days=day - 1)
    path = save(summed_by_cdo(dates, np.arange(12) // 3), tmp_path)
    assert read(path, months=[6, 7, 8]).first_cell == {2019: 3}


def test_months_that_cdo_made_of_dekads_are_whole(tmp_path):
    dekads = days()[days().day.isin([1, 11, 21])]
    assert read(save(summed_by_cdo(dekads, dekads.month), tmp_path)).first_cell == {2019: 3}


def test_a_running_mean_stands_for_its_middle_month(tmp_path):
    path = save(climate(MONTHS[1:-1], ONE_TO_TWELVE[1:-1], bounds=(MONTHS[:-2], MONTHS[2:])), tmp_path)
    assert read(path, months=[6]).first_cell == {2019: 6}


def test_bounds_that_miss_their_date_are_ignored(tmp_path):
    years = pd.to_datetime(["2018", "2019"])
    stale = (years + pd.Timedelta(days=166), years + pd.Timedelta(days=196))
    path = save(climate(years, bounds=stale, units="mm/day"), tmp_path)
    assert read(path, statistic="sum").first_cell == {2019: 365}


@pytest.mark.parametrize("settings", [{}, {"months": [12, 1, 2]}])
def test_a_winter_belongs_to_its_later_year(tmp_path, settings):
    starts = pd.to_datetime(["2018-12", "2019-12"])
    path = save(climate(starts, [1, 2], bounds=(starts, pd.to_datetime(["2019-03", "2020-03"]))), tmp_path)
    assert read(path, **settings).first_cell == {2019: 1}


def test_scenes_on_uneven_dates_give_their_mean(tmp_path):
    dates = pd.to_datetime([f"2019-06-{day:02}" for day in (3, 8, 13, 28)])
    assert read(save(climate(dates, [1, 2, 3, 6]), tmp_path), months=[6]).first_cell == {2019: 3}


def test_a_clouded_composite_is_passed_over_in_a_mean_and_not_in_a_total(tmp_path):
    dates = days(step="8D")
    path = save(climate(dates, np.where(dates == "2019-06-10", np.nan, 4)), tmp_path)
    assert read(path, months=[6]).first_cell == {2019: 4}
    with pytest.raises(InputError, match="24 of its 30 days"):
        read(path, months=[6], statistic="sum")


def test_a_month_needs_its_last_dekad(tmp_path):
    dekads = days()[days().day.isin([1, 11, 21])].drop(pd.Timestamp("2019-02-21"))
    path = save(climate(dekads, 10), tmp_path)
    assert read(path, months=[12], statistic="sum").first_cell == {2019: 30}
    with pytest.raises(InputError, match="20 of its 28 days"):
        read(path, months=[2])


def test_a_size_in_a_name_is_no_month(write_tiff, tmp_path):
    for year in (2018, 2019):
        write_tiff(f"pet_{year}_10km.tif", 1)
    assert read(tmp_path / "*.tif", statistic="sum", units="mm/day").first_cell == {2019: 365}


def test_a_scalar_time_gives_way_to_a_name_that_disagrees(tmp_path):
    for month in (6, 7):
        save(climate(MONTHS, month).isel(time=0), tmp_path, f"t_2019{month:02}.nc")
    assert read(tmp_path / "*.nc", months=[7]).first_cell == {2019: 7}


def test_means_over_many_years_give_one_surface(tmp_path):
    starts = days("1991-01-01", "1991-12-01", "MS")
    dataset = climate(starts, ONE_TO_TWELVE, bounds=(starts, days("2020-02-01", "2021-01-01", "MS")))
    assert read(save(dataset, tmp_path), months=[6, 7]).first_cell == {None: 6.5}


def test_a_scalar_time_dates_its_file(tmp_path):
    for number, name in enumerate("abc"):
        save(climate(MONTHS, ONE_TO_TWELVE).isel(time=4 + number), tmp_path, f"{name}.nc")
    assert read(tmp_path / "*.nc", months=[6, 7]).first_cell == {2019: 6.5}


def test_several_maps_of_classes_are_not_averaged(tmp_path):
    path = save(climate(MONTHS, ONE_TO_TWELVE), tmp_path)
    with pytest.raises(InputError, match="codes cannot be averaged"):
        read(path, classes=True)
    assert read(path, classes=True, months=[5]).first_cell == {2019: 5}
