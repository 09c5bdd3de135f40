"""Whole runs on absences, replicates, groups, sources and walks, which must give the truth and no recorder's name."""

import gzip
import itertools
import zipfile

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from validation.running import run
from voltine.store.folder import ResultFolder
from voltine.store.tables import read_table

QUICK = {"bootstrap": {"replicates": 100}, "report": {"enabled": False}}
YEARS = range(2012, 2022)
N_CELLS = 80
PEOPLE = ["Quintessa Zorbleworth", "Barnaby Quillfeather", "Ottoline Vexcombe", "Lysander Plumtrix"]


def searches(per_year, seed=0, *, on_one_day=False):
    """Return a row for each search of each cell in each year."""
    rows = pd.DataFrame(itertools.product(range(N_CELLS), YEARS, range(per_year)), columns=["cell", "year", "visit"])
    day = 10 + seed + rows["cell"] + (0 if on_one_day else 15 * rows["visit"])
    date = pd.to_datetime(rows["year"].astype(str) + "-04-01") + pd.to_timedelta(day, "D")
    gridref = [f"SP{10 + 3 * (cell % 10)}{10 + 3 * (cell // 10)}" for cell in rows["cell"]]
    return rows.assign(gridref=gridref, date=date.dt.date)


def found(rows, share, chance, seed):
    """Return whether each search finds a species that occupies this share of the cells."""
    random = np.random.default_rng(seed)
    is_occupied = random.permutation(N_CELLS)[rows["cell"]] < share * N_CELLS
    return is_occupied & (random.random(len(rows)) < chance)


def presences(rows, shares, chance=0.6):
    """Return the records of some species. Each is in the same cells whatever the searches."""
    return pd.concat(
        rows[found(rows, share, chance, ord(name[0]))].assign(species=name) for name, share in shares.items()
    )


def analysed(folder, records, columns, **settings):
    """Run the workflow on some columns of the records, and return each species' national index by year."""
    records[["gridref", "date", *columns]].to_csv(folder / "records.csv", index=False)
    run(folder, {"records": "records.csv"} | QUICK | settings, cores=1)
    return read_table(folder / "results" / "tables" / "occupancy_index.csv").set_index(["species", "year"])["index"]


def test_visits_that_found_nothing_show_a_decline_and_a_species_never_found_gets_a_status(tmp_path):
    rows = searches(3)
    share = np.interp(rows["year"], [YEARS[0], YEARS[-1]], [0.6, 0.15])
    counts = {
        "Aa una": found(rows, share, 0.6, 1),
        "Bb dua": found(rows, 0.2, 0.6, 2),
        "Cc nulla": found(rows, 0, 0, 3),
    }
    index = analysed(tmp_path, rows.assign(**{name: one.astype(int) for name, one in counts.items()}), list(counts))
    assert index["Aa una", YEARS[0]] == pytest.approx(0.6, abs=0.06)
    assert index["Aa una", YEARS[-1]] == pytest.approx(0.15, abs=0.06)
    fits = read_table(tmp_path / "results" / "tables" / "occupancy_fits.csv")
    assert set(fits.query("species == 'Cc nulla'")["status"]) == {"too_few_data"}
    # A survey that writes its zeros has no lists of a species alone, whatever it finds.
    assert not fits["reason"].str.contains("species alone").any()
    assert not read_table(tmp_path / "results" / "tables" / "checks.csv")["flagged"].any()


def test_replicates_on_one_day_tell_occupancy_from_detection(tmp_path):
    records = presences(searches(3, on_one_day=True), {"Aa una": 0.5, "Bb dua": 0.3, "Cc tria": 1, "Dd qua": 1})
    index = analysed(tmp_path, records, ["species", "visit"], occupancy={"species": ["Aa una", "Bb dua"]})
    assert index["Aa una"].mean() == pytest.approx(0.5, abs=0.04)
    assert index["Bb dua"].mean() == pytest.approx(0.3, abs=0.04)


def test_another_groups_visits_leave_a_species_as_it_is_without_them(tmp_path):
    butterflies = presences(searches(3).query("cell < 50"), {"Aa una": 0.6, "Bb dua": 0.5, "Cc tria": 1})
    birds = presences(searches(4, seed=3).query("cell >= 20"), {"Xx una": 0.9, "Yy dua": 0.7})
    settings = {"occupancy": {"species": ["Aa una"]}}
    records = pd.concat([butterflies.assign(group="butterfly"), birds.assign(group="bird")])
    with_birds = analysed(tmp_path, records, ["species", "group"], **settings)
    without = analysed(tmp_path, butterflies, ["species"], **settings)
    np.testing.assert_allclose(with_birds, without, atol=0.01)


def test_a_record_marks_its_cell_on_the_map_even_if_the_cell_is_not_kept(tmp_path):
    rows = searches(3).query("cell >= 10")
    once = searches(1).query("cell < 10 and year == 2015").assign(species="Aa una")
    records = pd.concat([presences(rows, {"Aa una": 0.3, "Cc tria": 1}), once])
    index = analysed(tmp_path, records, ["species"], occupancy={"species": ["Aa una"]})
    assert index["Aa una", 2015] == pytest.approx(index["Aa una", 2014], abs=0.02)
    row = xr.open_zarr(tmp_path / "results" / "occupancy.zarr").sel(species="Aa una", y=210_500).load()
    marked = row.sel(year=2015).dropna("x", subset=["psi"])
    assert marked["psi"].values.tolist() == [1] * 10
    assert marked["psi_se"].values.tolist() == [0] * 10
    assert not marked["undetermined"].any()
    assert row["psi"].sel(year=2014).max() < 0.9


def test_shorter_searches_make_no_trend_with_the_default_formula(tmp_path):
    rows = searches(3)
    is_short = np.random.default_rng(1).random(N_CELLS)[rows["cell"]] < (rows["year"] - YEARS[0]) / 12
    rows["duration minutes"] = np.where(is_short, 5, 90)
    rows["detected"] = found(rows, 0.6, np.where(is_short, 0.1, 0.7), 2).astype(int)
    index = analysed(tmp_path, rows.assign(species="Aa una"), ["species", "detected", "duration minutes"])
    np.testing.assert_allclose(index, 0.6, atol=0.05)
    parameters = read_table(tmp_path / "results" / "tables" / "occupancy_parameters.csv").set_index("parameter")
    assert parameters.loc["p:log(duration + 1)", "estimate"] == pytest.approx(0.9, abs=0.2)


def test_a_benchmark_species_is_not_its_own_evidence_of_a_search(tmp_path):
    rows = searches(6)
    shares = {"Aa una": 0.5, "Bb dua": 1, "Cc tria": 1}
    chances = {"Aa una": 0.3, "Bb dua": 0.3, "Cc tria": 0.9}
    records = pd.concat(presences(rows, {name: shares[name]}, chances[name]) for name in shares)
    occupancy = {"species": ["Aa una"], "benchmarks": ["Aa una", "Bb dua"]}
    index = analysed(tmp_path, records, ["species"], occupancy=occupancy)
    assert index.mean() == pytest.approx(0.5, abs=0.04)
    fits = read_table(tmp_path / "results" / "tables" / "occupancy_fits.csv")
    lists = records.groupby(["cell", "date"])["species"].agg(set)
    assert fits["n_lone_lists"].sum() == sum("Aa una" in one and "Bb dua" not in one for one in lists)


def contents(path):
    """Yield a file's bytes, unzipped."""
    if zipfile.is_zipfile(path):
        with zipfile.ZipFile(path) as archive:
            yield from map(archive.read, archive.namelist())
    elif path.read_bytes().startswith(b"\x1f\x8b"):
        yield gzip.decompress(path.read_bytes())
    yield path.read_bytes()


def test_a_new_source_and_transects_make_no_trend_and_no_recorder_is_named(tmp_path):
    rows = searches(4)
    random = np.random.default_rng(0)
    is_app = random.random(len(rows)) < (rows["year"] - YEARS[0]) / 12
    rows = rows.assign(source=np.where(is_app, "app", "club"), recorder=random.choice(PEOPLE, len(rows)))
    rows["wind"] = random.integers(6, size=len(rows))
    shares = {"Aa una": 0.6, "Cc tria": 1, "Dd qua": 1}
    records = pd.concat(
        [
            presences(rows, {"Aa una": 0.6}, np.where(is_app, 0.15, 0.6)),
            presences(rows, shares).query("species != 'Aa una'"),
        ]
    )
    records.iloc[0, records.columns.get_loc("gridref")] = "nowhere"
    walks = searches(4, seed=5).query("cell < 10").assign(site=lambda rows: rows["gridref"])
    presences(walks, shares).assign(count=2)[["site", "date", "species", "count"]].to_csv(
        tmp_path / "counts.csv", index=False
    )
    walks[["site", "date"]].to_csv(tmp_path / "walks.csv", index=False)
    walks[["site", "gridref"]].drop_duplicates().to_csv(tmp_path / "sites.csv", index=False)
    settings = {
        "counts": {"path": "counts.csv", "visits": "walks.csv", "sites": "sites.csv"},
        "abundance": {"species": ["Aa una"]},
        "occupancy": {"species": ["Aa una"], "transects": True, "source_detection": {"club": "~ wind"}},
        "report": {"enabled": True},
    }
    index = analysed(tmp_path, records, ["species", "source", "recorder", "wind"], **settings)
    np.testing.assert_allclose(index, 0.6, atol=0.05)
    assert "transects" in (tmp_path / "results" / "tables" / "occupancy_parameters.csv").read_text()

    names = [word.lower().encode() for person in PEOPLE for word in person.split()]
    written = [path for path in (tmp_path / "results").rglob("*") if path.is_file()]
    assert len(written) > 50
    assert [path for path in written for text in contents(path) if any(name in text.lower() for name in names)] == []

    def cleans_again(detection):
        work_file = ResultFolder(tmp_path / "results").archive("records")
        before = work_file.stat().st_mtime_ns
        occupancy = settings["occupancy"] | {"source_detection": {"club": detection}}
        run(tmp_path, {"records": "records.csv"} | settings | QUICK | {"occupancy": occupancy}, cores=1)
        return work_file.stat().st_mtime_ns != before

    assert not cleans_again("~ I(wind > 2) + season")
    assert cleans_again("~ season")
