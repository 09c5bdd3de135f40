import numpy as np
import pandas as pd
import pytest

from voltine.config.maps import GridSettings, LandCover, Regions, Simulation, Weather
from voltine.errors import InputError
from voltine.preparation.study_area import build_study_area
from voltine.readers.tables.weather_stations import read_stations
from voltine.simulate.gridrefs import gridrefs
from voltine.simulate.island import CLASSES, make_island
from voltine.simulate.scheme import write_scheme

SMALL = {"species": 3, "years": 4, "span": 6, "cells": 2000, "records": 30_000, "transects": 40}


def simulate(folder, seed=1, **changes):
    write_scheme(Simulation(folder=str(folder), **SMALL | changes), seed)
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def table(folder, pattern):
    return pd.concat(map(pd.read_csv, sorted(folder.glob(pattern))), ignore_index=True)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("scheme")
    simulate(folder, years=6)
    return folder


def test_the_seed_decides_every_byte(tmp_path):
    first = simulate(tmp_path / "a")
    assert simulate(tmp_path / "b") == first
    assert simulate(tmp_path / "c", seed=2)["records/2013.csv"] != first["records/2013.csv"]


def test_flights_change_the_records_and_only_their_trend_changes_the_counts(tmp_path):
    plain = simulate(tmp_path / "a")
    steady = simulate(tmp_path / "b", flights={"days_per_decade": 0})
    advancing = simulate(tmp_path / "c", flights={"days_per_decade": -14})
    assert steady["records/2013.csv"] != plain["records/2013.csv"]
    assert steady["counts/2013.csv"] == plain["counts/2013.csv"]
    assert advancing["counts/2013.csv"] != plain["counts/2013.csv"]
    weeks = [table(tmp_path / name, "truth/flight_dates.csv").groupby("year")["mean_week"].mean() for name in "bc"]
    np.testing.assert_allclose(np.diff(weeks[1] - weeks[0]), -0.2, atol=1e-4)


def test_more_years_leave_the_earlier_files_unchanged(tmp_path):
    short, long = simulate(tmp_path), simulate(tmp_path, years=8)
    for name, content in short.items():
        if name.startswith("weather"):
            assert long[name].startswith(content)
        elif name not in ("truth/occupancy.csv", "truth/abundance.csv", "simulated_files.txt"):
            assert long[name] == content, name


def test_only_an_earlier_simulations_files_are_replaced(tmp_path):
    simulate(tmp_path)
    (tmp_path / "records/1999.csv").write_text("mine")
    files = simulate(tmp_path, years=2)
    assert {name for name in files if "records" in name} == {f"records/{year}.csv" for year in (1999, 2013, 2014)}
    with pytest.raises(InputError, match="would be overwritten"):
        simulate(tmp_path, first_year=1999)
    assert simulate(tmp_path, years=2) == files


def test_a_simulated_file_that_was_edited_or_is_behind_a_link_is_not_replaced(tmp_path):
    folder = tmp_path / "simulated"
    simulate(folder, years=2)
    (folder / "sites.csv").write_text("mine")
    with pytest.raises(InputError, match=r"sites\.csv"):
        simulate(folder, years=2)
    (folder / "sites.csv").rename(tmp_path / "sites.csv")
    (folder / "records").rename(tmp_path / "records")
    (folder / "records").symlink_to(tmp_path / "records")
    with pytest.raises(InputError, match="records is not"):
        simulate(folder, years=2)
    assert len(list((tmp_path / "records").iterdir())) == 2


def test_a_list_of_simulated_files_without_seals_is_still_read(tmp_path):
    files = simulate(tmp_path, years=2)
    names = [line.split("\t")[0] for line in files["simulated_files.txt"].decode().splitlines()]
    (tmp_path / "simulated_files.txt").write_text("".join(f"{name}\n" for name in names))
    assert "records/2014.csv" not in simulate(tmp_path, years=1)


def test_the_smallest_scheme_can_be_written(tmp_path):
    simulate(tmp_path, species=1, years=1, span=None, cells=200, records=1, transects=1)
    assert len(table(tmp_path, "records/*")) >= 1


def test_the_maps_read_back_as_the_island(folder):
    land_cover = LandCover(path=str(folder / "land_cover.tif"), classes={name: [c] for name, c in CLASSES.items()})
    area = build_study_area(GridSettings(), land_cover, Regions(path=str(folder / "regions.geojson")))
    island = make_island(SMALL["cells"], 1)
    assert area.region_sets[0].names == island.region_names
    assert area.notes == []
    np.testing.assert_array_equal(area.grid.centres(), island.grid.centres())
    np.testing.assert_array_equal(area.region_sets[0].region, island.region)
    np.testing.assert_array_equal(area.land_cover["woodland"], island.cover("woodland"))


def test_the_weather_reads_back_from_the_year_before_with_a_few_gaps(folder):
    weather = Weather(stations=str(folder / "weather/*.txt"), covariates={"rain": {"variable": "rain", "months": [6]}})
    stations, _ = read_stations(weather, "EPSG:27700")
    assert stations["station"].nunique() == 25
    assert stations["year"].min() == 2012
    assert stations["year"].max() == 2018
    assert 0 < stations["rain"].isna().mean() < 0.03
    assert (make_island(SMALL["cells"], 1).grid.locate(stations["x"], stations["y"]) >= 0).all()


def test_one_record_in_a_hundred_is_faulty_and_the_rest_are_distinct(folder):
    records, land = table(folder, "records/*"), gridrefs(*make_island(SMALL["cells"], 1).grid.centres())
    precise, dated = records["gridref"].str.len() == 6, records["date"].str.len() == 10
    faults = [~precise, ~dated, precise & ~records["gridref"].isin(land), records["date"].str[5:7] > "09"]
    np.testing.assert_allclose(np.mean(faults, axis=1), 0.0025, rtol=0.1)
    assert not records[~np.any(faults, axis=0)].duplicated().any()
    assert len(records) == pytest.approx(SMALL["records"], rel=0.1)


def test_counts_are_positive_and_made_on_listed_visits_to_listed_sites(folder):
    counts, visits = table(folder, "counts/*"), table(folder, "visits/*")
    assert counts["count"].min() == 1
    assert len(counts.merge(visits, on=["site", "date"], validate="many_to_one")) == len(counts)
    assert visits["site"].isin(table(folder, "sites.csv")["site"]).all()


def test_the_truth_covers_every_species_region_and_year(folder):
    occupancy, abundance = table(folder, "truth/occupancy.csv"), table(folder, "truth/abundance.csv")
    labels = ["species", "region", "year"]
    assert len(occupancy.merge(abundance, on=labels, validate="one_to_one")) == 3 * 5 * 6
    assert occupancy["index"].between(0.01, 0.99).all()
    np.testing.assert_allclose(abundance.groupby(labels[:2])["log10_index"].mean(), 2)
    assert table(folder, "truth/species.csv")["broods"].tolist() == [1, 1, 2]
