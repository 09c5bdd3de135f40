"""Awkward and real inputs through the whole workflow."""

import numpy as np
import pandas as pd
import pyproj
import pytest
import rioxarray  # noqa: F401 (registers .rio)
import xarray as xr
from scipy.special import expit

from tests.released.running import files
from tests.support import series, voltine_command
from validation.running import command, run
from voltine.store.tables import read_table

NAMES = ["=SUM(1)", "<script>alert(1)</script>", 'Érèbe d\'été / "B" {x} $(ls)']
QUICK = {"bootstrap": {"replicates": 20}}


def southern_scheme(folder):
    """Three species in Tasmania, by latitude and longitude, with a season from October to March."""
    random, to_degrees = np.random.default_rng(0), pyproj.Transformer.from_crs(28355, 4326, always_xy=True)
    x, y = 450_500 + 2000 * (np.arange(400) % 20), 5_300_500 + 2000 * (np.arange(400) // 20)
    longitude, latitude = to_degrees.transform(x, y)
    cell, year = (np.repeat(axis, 5) for axis in np.indices((400, 3)).reshape(2, -1))
    date = np.array(["2018-10-01", "2019-10-01", "2020-10-01"], "datetime64[D]")[year] + random.integers(
        0, 180, len(cell)
    )
    visits = pd.DataFrame(
        {"Latitude": latitude[cell], "Longitude": longitude[cell], "Date": date, "Recorder": "Recorder Q. Private"}
    )
    psi = expit((y - y.mean()) / y.std())
    seen = [(random.random((400, 3)) < psi[:, None])[cell, year] & (random.random(len(cell)) < 0.6) for _ in NAMES]
    records = [
        visits[rows].assign(Species=name) for name, rows in zip([*NAMES, "Common"], [*seen, cell >= 0], strict=True)
    ]
    pd.concat([*records, visits.head(1).assign(Species="Common", Date="2019")]).to_csv(
        folder / "records.csv", index=False
    )
    counts = series({2018: 1.0, 2019: 2.0, 2020: 0.5}, sites=25, means=(14,))
    counts["date"] = pd.to_datetime(counts["year"].astype(str) + "-10-01") + pd.to_timedelta(
        7 * counts["week"] - 4, "D"
    )
    counts.assign(species=NAMES[2])[["site", "date", "species", "count"]].to_excel(folder / "counts.xlsx", index=False)
    pd.DataFrame({"site": sorted(set(counts["site"])), "lat": latitude[::16], "lon": longitude[::16]}).to_csv(
        folder / "sites.csv", index=False
    )
    return {
        "grid": {"crs": "EPSG:28355", "resolution": 2000},
        "season": {"start": "10-01", "end": "03-31"},
        "records": "records.csv",
        "counts": {"path": "counts.xlsx", "sites": "sites.csv"},
        "occupancy": {"exclude": ["Common"], "psi": "~ north", "detection": "~ 1"},
        "bootstrap": {"replicates": 50},
    }


def test_a_southern_scheme_on_another_grid_with_awkward_names(tmp_path):
    run(tmp_path, southern_scheme(tmp_path))
    results = tmp_path / "results"
    occupancy = read_table(results / "tables" / "occupancy_index.csv")
    assert set(occupancy["species"]) == set(NAMES)
    assert occupancy["year"].tolist() == [2018, 2019, 2020] * 3
    np.testing.assert_allclose(occupancy["index"], 0.5, atol=0.08)
    np.testing.assert_allclose(
        read_table(results / "tables" / "abundance_index.csv")["log10_index"], 2 + np.log10([1, 2, 0.5]), atol=0.03
    )
    assert set(read_table(results / "tables" / "phenology.csv").query("quantity == 'peak_week'")["date"].str[:4]) == {
        "01-0"
    }
    psi = xr.open_zarr(results / "occupancy.zarr")["psi"].sel(species=NAMES[2], year=2019)
    assert psi.rio.crs.to_epsg() == 28355
    assert psi.shape == (20, 20)
    assert psi[0].mean() > 0.7 > 0.3 > psi[-1].mean()
    assert read_table(results / "tables" / "dropped.csv").iloc[-1]["file"] == "records.csv"
    assert [name for name, content in files(results).items() if b"Private" in content] == []


def check(folder, settings):
    command(folder, settings)
    done = voltine_command(folder, "check", "config.yaml")
    return done.returncode, " ".join((done.stdout + done.stderr).split())


def test_check_says_what_it_understood_and_fits_nothing(tmp_path):
    settings = southern_scheme(tmp_path)
    status, text = check(tmp_path, settings | {"abundance": {"min_sites": 30}})
    assert status == 0
    for fact in (
        "4 species",
        "Years: 2018–2020",
        "EPSG:28355",
        "25 sites",
        "records.csv, line",
        "Too sparse for an abundance index",
    ):
        assert fact in text
    assert not (tmp_path / "results").exists()
    status, text = check(tmp_path, settings | {"occupancy": {"species": ["Comon"]}})
    assert status == 1
    assert "Did you mean 'Common'" in text


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"abundance": {"mu": "~ height"}}, "names 'height', which is not a covariate here. Available: year"),
        ({"abundance": {"famly": "poisson"}}, "Did you mean 'family'"),
        ({"counts": "missing.csv"}, "missing.csv"),
        ({"counts": "ambiguous.csv"}, "date_format"),
    ],
    ids=["covariate", "key", "file", "dates"],
)
def test_a_fault_stops_the_run_before_any_fit_with_no_traceback(tmp_path, changes, message):
    series({1: 1.0})[["site", "year", "week", "count"]].assign(species="A").to_csv(tmp_path / "counts.csv", index=False)
    (tmp_path / "ambiguous.csv").write_text("site,date,species,count\n1,05/06/2010,A,2\n1,07/06/2010,A,3\n")
    output = run(tmp_path, {"counts": "counts.csv"} | changes, check=False)
    assert message in output
    assert "Traceback" not in output
    assert not (tmp_path / "results" / "cache").exists()


@pytest.mark.reference
@pytest.mark.parametrize(("name", "rows"), [("irecord.csv", 800), ("nbn_atlas.csv", 1496), ("gbif_archive.zip", 1501)])
def test_a_download_runs_without_a_mapping(shared, tmp_path, name, rows):
    run(
        tmp_path,
        {"records": str(shared / "data" / "downloads" / name), "report": {"enabled": name.endswith("zip")}} | QUICK,
    )
    cleaning, dropped = (
        read_table(tmp_path / "results" / "tables" / f"{table}.csv") for table in ("cleaning", "dropped")
    )
    assert cleaning["rows"].sum() == rows
    assert len(dropped) + cleaning.set_index("reason")["rows"]["kept"] == rows
    assert set(read_table(tmp_path / "results" / "tables" / "occupancy_fits.csv")["status"].notna()) == {True}


@pytest.mark.reference
def test_sparse_norwegian_counts_give_an_index_or_a_status(shared, tmp_path):
    names = {
        "path": "ButterflyCountDataTable",
        "visits": "MonitoringVisitTableTransectLevel",
        "sites": "SiteGeographicalInformationTable",
    }
    run(
        tmp_path,
        {"counts": {key: str(shared / "data" / "ebms_layout" / f"{name}.csv") for key, name in names.items()}} | QUICK,
    )
    index, cleaning = (
        read_table(tmp_path / "results" / "tables" / f"{table}.csv") for table in ("abundance_index", "cleaning")
    )
    assert cleaning.query("source == 'counts'")["rows"].sum() == 17_257
    assert (index["index"].notna() == index["status"].isin(["ok", "borrowed_curve"])).all()
    assert (index["status"] == "ok").sum() > 100
    invasion = (index["species"] == "Vanessa cardui") & (index["year"] == 2019)
    assert index["log10_index"][~invasion].dropna().between(0.5, 3.5).all()
    assert index["index"].max() < 500
    assert index["index_upper"].max() < 1e5


def test_warnings_head_the_check_end_the_run_and_head_the_data_page(tmp_path):
    counts = series({2001: 1.0, 2002: 1.0})[["site", "year", "week", "count"]].assign(species="A")
    counts.query("count > 0").to_csv(tmp_path / "counts.csv", index=False)
    status, text = check(tmp_path, {"counts": "counts.csv"})
    assert status == 0
    assert text.startswith("Warnings Counts: the one species")
    assert "1 warning at the top" in text
    assert "Warning: Counts: the one species" in run(tmp_path, {"counts": "counts.csv"} | QUICK)
    assert "the one species" in (tmp_path / "results" / "report" / "data.html").read_text()


def test_check_refuses_what_would_fail_or_mislead_in_a_fit(tmp_path):
    settings = southern_scheme(tmp_path)
    status, text = check(tmp_path, settings | {"occupancy": {"psi": "~ log(east - 1e9)"}})
    assert status == 1
    assert "A logarithm needs values above zero" in text
    rows = [f"A,TL2{cell}81,2019-05-{day}" for cell in range(9) for day in (20, 21)]
    (tmp_path / "one.csv").write_text("\n".join(["species,gridref,date", *rows]))
    status, text = check(tmp_path, {"records": "one.csv"})
    assert status == 1
    assert "presence_only" in text
