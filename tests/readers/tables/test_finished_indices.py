"""Tables of finished indices, as people save them."""

import numpy as np
import pandas as pd
import pytest

from voltine.config import parse
from voltine.config.tables import TableSource
from voltine.errors import InputError
from voltine.readers.tables.common_names import read_common_names
from voltine.readers.tables.indices.clean import read_indices

CENTRED = "species,year,Collated index\n" + "".join(f"{name},2000,1.7\n{name},2001,2.3\n" for name in "ABC")


@pytest.fixture
def read(tmp_path):
    def read_text(text, species=None, **settings):
        (tmp_path / "indices.csv").write_text(text, encoding="utf-8")
        config = parse({"indices": {"path": str(tmp_path / "indices.csv"), **settings}, "species": species or {}})
        return read_indices(config.indices, config.species)

    return read_text


@pytest.mark.parametrize(
    ("text", "settings"),
    [
        ("species,year,index,se\nA,2000,100,10\nA,2001,10,2\n", {}),
        ("Indices\n\nTaxon;YEAR;Index;Std. error\nA;2001;10,0;2,0\nA;2000;100,0;10,0\n", {}),
        ("time,imputed,se_imp\n2000,100,10\n2001,10,2\n", {"constants": {"species": "A"}}),
        ("species,year,log10_index,se\nA,2000,2,0.04343\nA,2001,1,0.08686\n", {}),
        ("species,year,log_index,se\nA,2000,4.60517,0.1\nA,2001,2.302585,0.2\n", {"scale": "ln"}),
        ("species,year,index,Lower 95% CL,Upper 95% CL\nA,2000,100,80.4,119.6\nA,2001,10,6.08,13.92\n", {}),
        ("species,year,index,ci_lower,ci_upper\nA,2000,100,82.2,121.65\nA,2001,10,6.757,14.8\n", {}),
        ("species,year,index,log10_index,lower,upper\nA,2000,7,2,1.9149,2.0851\nA,2001,0.7,1,0.8298,1.1702\n", {}),
        ("species,year,index,log10_index,se\nA,2000,100,2,10\nA,2001,10,1,2\n", {"scale": "linear"}),
    ],
)
def test_every_way_to_write_an_index_and_its_error_reads_the_same(read, text, settings):
    rows = read(text, **settings).rows
    assert rows[["species", "region", "year"]].to_numpy().tolist() == [["A", "national", 2000], ["A", "national", 2001]]
    np.testing.assert_allclose(rows[["index", "se"]], [[100, 10], [10, 2]], rtol=1e-3)


def test_a_column_for_each_year(read):
    clean = read("Species,Country,2000,2001,2002\nA,X,100,,80\nA,Y,,100,0\n")
    found = clean.rows[["region", "year", "index"]].to_numpy().tolist()
    assert found == [["X", 2000, 100], ["X", 2002, 80], ["Y", 2001, 100], ["Y", 2002, 0]]
    assert not any("left out" in warning for warning in clean.ledger.all_warnings())


def test_every_row_is_accounted_for(read):
    lines = ["A,2000,50", "a ,2000,50", "A,2001,", "A,2002,-1", "A,2003,lost", ",2004,5", "A,mean,9", "A,2005,0"]
    clean = read("species,year,index\n" + "\n".join(lines), missing=[-1])
    assert clean.rows["index"].tolist() == [50, 0]
    dropped = clean.ledger.dropped()
    reasons = ["duplicate", "no index", "no index", "unreadable index", "no species", "unreadable year"]
    assert dict(zip(dropped["line"], dropped["reason"], strict=True)) == dict(enumerate(reasons, 3))


def test_series_that_all_average_two_are_logarithms_unless_the_config_says_not(read):
    assert read(CENTRED).rows["index"][:2].tolist() == pytest.approx([10**1.7, 10**2.3])
    assert read(CENTRED, scale="linear").rows["index"][:2].tolist() == [1.7, 2.3]


def test_an_index_that_starts_at_one_is_no_logarithm(read):
    assert read("species,year,index\nA,1,1\nA,2,2.2\nA,3,2.9\n").rows["index"].tolist() == [1, 2.2, 2.9]


def test_a_zero_beside_an_empty_logarithm_is_kept(read):
    assert read("species,year,index,log10_index\nA,1,5,2\nA,2,0,\nA,3,,\n").rows["index"].tolist() == [100, 0]


def test_blank_errors_are_filled_only_within_a_series_that_has_some(read):
    clean = read("species,year,index,se\nA,1,100,\nA,2,50,5\nA,3,20,\nB,1,100,0\nB,2,70,0\n")
    np.testing.assert_allclose(clean.rows["se"], [0, 5, 2, np.nan, np.nan])
    assert "1 of 2 series have no errors" in clean.ledger.warnings[0]


def test_a_column_that_may_be_errors_is_named(read):
    assert "column 'CV' is not used" in read("species,year,index,CV\nA,1,100,0.1\n").ledger.warnings[0]


@pytest.mark.parametrize(
    ("regions", "settings", "expected"),
    [
        (["Norway"], {}, ["national"]),
        (["UK", "England", "Wales"], {}, ["national", "England", "Wales"]),
        (["UK", "NA", "Spain"], {}, ["UK", "NA", "Spain"]),
        (["Spain", "TOTAL"], {}, ["Spain", "national"]),
        (["Spain", "EU27"], {"national": "eu27"}, ["Spain", "national"]),
    ],
)
def test_the_region_that_stands_for_the_whole(read, regions, settings, expected):
    lines = [f"A,2000,{100 + number},{region}" for number, region in enumerate(regions)]
    clean = read("species,year,index,country\n" + "\n".join(lines), **settings)
    assert clean.rows.sort_values("index")["region"].tolist() == expected
    assert any("equal weight" in warning for warning in clean.ledger.warnings) == ("national" not in expected)


@pytest.mark.parametrize(
    ("text", "settings", "message"),
    [
        ("species,year,index\nA,1,100\nA,1,90\n", {}, "line 2 and .*line 3 give A different indices"),
        ("species,year,index\nA,1,100\nA,2,-999\n", {}, r"line 3.*indices.missing: \[-999\]"),
        ("species,year,index\nA,1,2.1\nA,2,1.6\n", {}, "may be logarithms"),
        ("species,year,index\nA,1,4.6\nA,2,4.1\n", {}, "may be logarithms"),
        ("species,year,log index\nA,1,0\nA,2,0.3\n", {}, "may be logarithms"),
        (CENTRED, {"columns": {"index": "Collated index"}}, "may be logarithms"),
        ("species,year,log10_index\nA,1,100\n", {}, "cannot be the log"),
        ("species,year,log10_index\nA,1,2\n", {"scale": "linear"}, "Remove that key"),
        ("species,year,log10_index,se\nA,1,2,8\n", {}, "another scale"),
        ("species,year,index,log10_index,se\nA,1,100,2,0.1\n", {}, "could be those of"),
        ("species,year,index,se\nA,1,100,-3\n", {}, "line 2.*cannot be negative"),
        ("species,year,index,se\nA,1,100,small\n", {}, "line 2.*not a number"),
        ("species,year,index,lower\nA,1,100,90\n", {}, "no upper"),
        ("species,year,index,lower,upper\nA,1,100,110,90\n", {}, "above the upper"),
        ("species,year,index,lower,upper\nA,1,100,1.9,2.1\n", {}, "outside its limits"),
        ("species,year,count\nA,1,100\n", {}, "needs a column for index"),
        ("species,year,index\nA,1,\n", {}, "No row"),
        ("species,year,index,region\nA,1,100,All\nA,1,90,Europe\n", {}, "indices.national"),
        ("species,year,index,region\nA,1,100,Spain\n", {"national": "Span"}, "Spain"),
        ("species,year,index,weight\nA,1,100,2\nA,2,90,3\n", {}, "line 3.*one weight"),
    ],
)
def test_what_cannot_be_read_safely_is_refused(read, text, settings, message):
    with pytest.raises(InputError, match=message):
        read(text, **settings)


def test_the_same_table_gives_the_common_names(tmp_path):
    path = tmp_path / "indices.csv"
    path.write_text("SPECIES CODE,SPECIES,COMMON NAME,YEAR,INDEX\n84,Aglais io,Peacock,1,9\n84,Aglais io,Peacock,2,8\n")
    assert list(read_common_names(TableSource(path=str(path)), {}).items()) == [("aglais io", "Peacock")]


def test_the_public_account_lacks_a_sensitive_species(read):
    clean = read("species,year,index\nA,1,100\nB,1,100\nB,2,\n", species={"sensitive": ["B"]})
    assert clean.ledger.public().summary().to_numpy().tolist() == [["indices", "kept", 1]]


@pytest.mark.reference
def test_the_ukbms_indices_need_no_mapping(shared):
    path = shared / "data" / "ukbms" / "uk_indices_2020.csv"
    config = parse({"indices": str(path)})
    rows = read_indices(config.indices, config.species).rows
    published = pd.read_csv(path).sort_values(["SPECIES", "YEAR"])
    np.testing.assert_allclose(np.log10(rows["index"]), published["COLLATED INDEX"])
