"""The readers on real samples of each layout."""

import numpy as np
import pandas as pd
import pytest
import rasterio

from tests.readers.support import counts, detections, records, stations, totals
from voltine.config.tables import TableSource
from voltine.covariates.grid import Grid
from voltine.readers.tables.closed_populations import read_repeated_counts
from voltine.scheme.season import Season

pytestmark = pytest.mark.reference


@pytest.fixture
def data(shared):
    return lambda name: str(shared / "data" / name)


def test_ladybirds(data):
    with rasterio.open(data("britain/land_cover.tif")) as land:
        cells = np.flatnonzero(land.read_masks(1))
        grid = Grid("EPSG:27700", 1000, land.bounds.left, land.bounds.top, land.width, land.height, cells)
    clean = records(data("britain/ladybirds.csv.gz"), grid=grid, min_years=3)
    rows = clean.ledger.summary().set_index("reason")["rows"]
    assert rows["kept"] == 53_454
    assert rows.sum() == 128_184
    assert (clean.frame.groupby("cell")["year"].nunique() >= 3).sum() == 3553


@pytest.mark.parametrize(
    ("name", "read", "kept"),
    [("irecord.csv", 800, 714), ("nbn_atlas.csv", 1496, 926), ("gbif_archive.zip", 1501, 1320)],
)
def test_downloads(data, name, read, kept):
    clean = records(data(f"downloads/{name}"), season=Season("01-01", "12-31"))
    assert clean.ledger.summary()["rows"].sum() == read
    assert len(detections(clean)) == kept


def test_trims_own_file_has_the_counts_of_its_table(data):
    own = counts(data("trim/skylark.dat"), missing=999, first_year=1984, constants={"species": "Skylark"})
    assert totals(own) == totals(counts(data("trim/skylark.csv")))


def test_the_oystercatchers_months_are_all_kept(data):
    assert len(counts(data("trim/oystercatcher.csv.gz")).counts) == 13_240


@pytest.mark.parametrize("name", ["trim/oystercatcher.csv.gz", "ukbms/counts.csv.gz"])
def test_large_counts_are_not_taken_for_codes(data, name):
    assert counts(data(name)).ledger.all_warnings() == []


def test_ukbms(data):
    clean = counts(data("ukbms/counts.csv.gz"), sites=data("ukbms/sites.csv"))
    assert len(clean.counts) == 658_366
    assert clean.zeros_listed
    assert clean.sites["x"].isna().sum() == 467
    assert clean.counts["count"].sum() == pd.read_csv(data("ukbms/counts.csv.gz"))["COUNT"].sum()
    channel_islands = clean.sites[clean.sites["Country"] == "Channel Isles"]
    assert channel_islands["y"].between(-110_000, 0).all()


def test_rbms_and_ebms(data):
    rbms = counts(data("rbms_layout/m_count.csv"), visits=data("rbms_layout/m_visit.csv"))
    assert rbms.species == ["2", "4"]
    assert len(rbms.counts) == 5297
    assert len(rbms.visits) == 12_046
    ebms = counts(
        data("ebms_layout/Butterfly*"), visits=data("ebms_layout/Monitoring*"), sites=data("ebms_layout/Site*")
    )
    assert len(ebms.species) == 61
    assert len(ebms.visits) == 1809
    assert ebms.sites["x"].count() == 76
    assert list(ebms.visits)[4:] == ["cloud", "temperature"]


def test_one_season(data):
    clean = counts(data("one_season/common_blue.csv"), constants={"species": "Common Blue", "year": 1})
    assert list(clean.sites) == ["site", "x", "y", "EAST", "NORTH"]
    assert len(clean.sites) == 320


def test_met_office(data):
    frame, guesses = stations(data("britain/weather/*.txt"))
    assert frame["station"].nunique() == 37
    assert len(frame) == 39_427
    assert len(guesses) == 1


def test_mallard(data):
    frame, ledger = read_repeated_counts(TableSource(path=data("textbook/mallard.csv"), constants={"species": "M"}), {})
    assert len(frame) == 659
    assert len(ledger.dropped()) == 58
