"""Tables without a header, and codes for a missed count."""

import re
from pathlib import Path

import numpy as np
import openpyxl
import pytest
import yaml

from tests.readers.support import file, table
from tests.readers.tables.count_support import ReadCounts
from voltine.errors import InputError

ROWS = [[1, 1, 11], [1, 2, 0], [7, 1, 3], [7, 2, 5]]
EXPECTED = [["1", 1, 11], ["7", 1, 3], ["1", 2, 0], ["7", 2, 5]]
WEIGHTED = ("1 1 11 0.5 2", "1 2 -1 0.5 2", "7 1 3 10 1", "7 2 5 10 1")


def written(template, rows=ROWS, name="A.dat"):
    return file("".join(template.format(*row) for row in rows), name)


def totals(read, species="A"):
    return read.totals(species)[["site", "year", "count"]].to_numpy().tolist()


@pytest.mark.parametrize(
    "template",
    ["{} {} {}\n", "{:3}{:3}{:5} \r\n", "{}\t{}\t{}\n", "{} \t{}  {}\n\n", "{},{},{}\n", "{}, {}, {},\n", "{};{};{}\n"],
)
def test_a_trim_file_is_known_by_its_content(template):
    assert totals(ReadCounts(written(template))) == EXPECTED


def test_a_worksheet_without_a_header_is_read_too(tmp_path):
    workbook = openpyxl.Workbook()
    for row in ROWS:
        workbook.active.append(row)
    workbook.save(tmp_path / "A.xlsx")
    assert totals(ReadCounts(str(tmp_path / "A.xlsx"))) == EXPECTED


def test_a_header_may_be_split_by_spaces():
    assert totals(ReadCounts(written("{} {}  {}\n", [["site", "time", "count"], *ROWS]))) == EXPECTED


def test_further_columns_get_a_warning_whose_advice_gives_the_weights():
    path = table(*WEIGHTED, name="A.dat")
    advice = yaml.safe_load(re.search("`(header: .*?)`", ReadCounts(path).warned)[1])
    assert ReadCounts(path, **advice).clean.sites["weight"].tolist() == [0.5, 10]


@pytest.mark.parametrize("time", ["year", "time"])
def test_named_columns_get_no_warning(time):
    read = ReadCounts(table(*WEIGHTED), header=["site", time, "count", "weight", "habitat"], missing=-1)
    assert read.warned == ""


def test_any_table_can_have_its_columns_named():
    path = table("A,Long Wood,2019-05-03,4", "A,Long Wood,2019-05-10,0")
    assert ReadCounts(path, header=["species", "site", "date", "count"]).counts() == [4, 0]


def test_a_file_with_a_header_keeps_it():
    path = table("count,site,year", "11,1,1", name="A.csv")
    assert totals(ReadCounts(path, header=["site", "year", "count"])) == [["1", 1, 11]]


def test_the_names_must_be_as_many_as_the_columns():
    with pytest.raises(InputError, match="3 names, but the rows have 5 columns"):
        ReadCounts(table(*WEIGHTED), header=["site", "year", "count"])


@pytest.mark.parametrize(
    "lines",
    [
        ("1 2019 1 5", "1 2019 2 6", "2 2019 1 3"),
        ("2018 1 5", "2018 2 6", "2019 1 3", "2019 2 3"),
        ("1 3 2018 5", "1 4 2019 6"),
        ("1 5 6 7", "2 0 3 1"),
    ],
)
def test_numbers_in_another_order_are_not_taken_for_trim(lines):
    with pytest.raises(InputError, match=r"`counts\.header"):
        ReadCounts(table(*lines))


def test_a_covariate_may_be_a_word():
    assert totals(ReadCounts(written("{} {} {} dune\n"))) == EXPECTED


def test_a_title_above_the_rows_is_named_as_the_fault():
    with pytest.raises(InputError, match="Remove any title"):
        ReadCounts(table("Skylarks", "1,1,11", "1,2,8", "2,1,5"))


def test_a_short_row_does_not_shift_a_covariate_into_the_count():
    with pytest.raises(InputError, match="line 2: this row has fewer than 4 values"):
        ReadCounts(table("1 1 11 2", "1 2 2", "1 3 5 2"))


def test_time_one_is_the_first_year():
    assert ReadCounts(written("{} {} {}\n"), first_year=1984).totals()["year"].tolist() == [1984, 1984, 1985, 1985]


def test_the_first_year_leaves_calendar_years_alone():
    assert ReadCounts(table("1 1984 3", "1 1985 4", name="A.dat"), first_year=1984).totals()["year"].max() == 1985


def test_files_that_share_sites_and_years_are_a_species_each():
    paths = [written("{} {} {}\n", name="P.napi.dat"), written("{} {} {}\n", ROWS[:2], name="P.rapae.dat")]
    assert totals(ReadCounts(paths), "P.rapae") == [["1", 1, 11], ["1", 2, 0]]


def test_files_of_different_sites_may_be_one_species():
    paths = [written("{} {} {}\n", ROWS[:2], "north.dat"), written("{} {} {}\n", ROWS[2:], "south.dat")]
    with pytest.raises(InputError, match=r"constants: \{species"):
        ReadCounts(paths)
    assert totals(ReadCounts(paths, constants={"species": "A"})) == EXPECTED


def test_weights_that_differ_between_species_get_a_warning():
    paths = [written("{} {} {} 1\n"), written("{} {} {} 2\n", name="B.dat")]
    assert "differs between the species" in ReadCounts(paths, header=["site", "year", "count", "weight"]).warned


def test_a_command_file_gets_the_keys_for_its_data():
    commands = Path(table(*WEIGHTED, name="A.dat")).with_name("A.tcf")
    lines = [
        r"FILE F:\birds\A.dat",
        "NTIMES 2",
        "NCOVARS 1",
        "LABELS",
        "Soil type",
        "END",
        "MISSING -1",
        "WEIGHT Present",
    ]
    commands.write_text("\n".join(lines))
    with pytest.raises(InputError, match="TRIM command file") as stop:
        ReadCounts(str(commands))
    read = ReadCounts(**yaml.safe_load(re.search("`(counts: .*?)`", str(stop.value))[1])["counts"])
    assert read.clean.sites[["weight", "Soil_type"]].to_numpy().tolist() == [[0.5, 2], [10, 1]]


def series(values):
    rows = [f"{at // 10},{2000 + at % 10},{value}" for at, value in enumerate(values)]
    return table("site,year,count", *rows, name="A.csv")


SMALL = [3, 0, 8, 12, 5, 7, 1, 4, 9, 2] * 2
LARGE = np.random.default_rng(1).lognormal(6.5, 1, 2000).astype(int).tolist()


@pytest.mark.parametrize(("code", "missing"), [(999, 999), ("999.0", 999), (-1, [999, -1]), ("nc", "NC")])
def test_a_declared_code_is_a_missed_count(code, missing):
    assert ReadCounts(series([4, code, 6]), missing=missing).counts() == [4, 6]


def test_a_code_is_missed_and_not_zero_in_a_column_of_one_species():
    path = table("site,date,Aglais io,Pieris napi", "a,2019-05-03,999,2", "a,2019-05-10,,0", "a,2019-05-17,0,1")
    assert ReadCounts(path, missing=999).counts("Aglais io") == [0]


def test_a_code_is_no_zero_on_a_listed_visit():
    path = table("site,date,species,count", "a,2019-05-03,A,999", "a,2019-05-10,A,3")
    visits = table("site,date", "a,2019-05-03", "a,2019-05-10", "a,2019-05-17")
    assert ReadCounts(path, visits=visits, missing=999).counts() == [3, 0]


@pytest.mark.parametrize("own", [True, False])
def test_the_totals_have_codes_too(own):
    totals = {"path": series([40, 999])} | ({"missing": 999} if own else {})
    walks = table("site,date,species,count", "a,2019-05-03,A,3")
    assert ReadCounts(walks, totals=totals, missing=None if own else 999).counts() == [3, 40]


@pytest.mark.parametrize(
    "values", [[*SMALL, 999], [*SMALL, 99, 99], [*SMALL, 9999, 9999], [*LARGE, *[999] * 30], [4, 999, 999, 999]]
)
def test_an_undeclared_code_stops_the_run(values):
    with pytest.raises(InputError, match=rf"`counts\.missing: {values[-1]}`"):
        ReadCounts(series(values))


@pytest.mark.parametrize("values", [[*SMALL, 99], [*SMALL, -1, -1], [*LARGE, *SMALL[:9], 999]])
def test_a_doubtful_or_negative_code_gets_a_warning(values):
    assert f"`counts.missing: {values[-1]}`" in ReadCounts(series(values)).warned


def test_a_true_count_among_large_ones_passes():
    assert ReadCounts(series([999, 999, *LARGE])).warned == ""


def test_an_empty_list_says_that_there_is_no_code():
    assert max(ReadCounts(series([*SMALL, 999]), missing=[]).counts()) == 999


def test_a_second_code_gets_a_warning():
    assert "`counts.missing: [-1, 999]`" in ReadCounts(series([*SMALL, 999, 999]), missing=-1).warned


@pytest.mark.parametrize("code", [777, 888, 998, 9998, 32767])
def test_a_rarer_code_stops_the_run_if_it_recurs(code):
    assert ReadCounts(series([*SMALL, code])).warned == ""
    with pytest.raises(InputError, match=rf"`counts\.missing: {code}`"):
        ReadCounts(series([*SMALL, code, code]))


def test_two_codes_do_not_hide_each_other():
    with pytest.raises(InputError, match="no other count is above 12"):
        ReadCounts(series([*SMALL, 888, 888, 999]))


def test_a_code_in_a_scarce_species_is_not_hidden_by_an_abundant_one():
    species = {"A": [*SMALL, 99, 99], "B": range(80, 120)}
    rows = [f"{at},2019,{name},{value}" for name, values in species.items() for at, value in enumerate(values)]
    assert "`counts.missing: 99`" in ReadCounts(table("site,year,species,count", *rows)).warned


@pytest.mark.parametrize("template", ["{},{},{}\n", "{};{};{}\n"])
def test_a_column_called_time_gives_the_years(template):
    assert totals(ReadCounts(written(template, [["site", "time", "count"], *ROWS]))) == EXPECTED


def test_years_that_lack_their_century_stop_the_run():
    with pytest.raises(InputError, match="four digits"):
        ReadCounts(table("1 98 3", "1 99 4", "1 00 5", "1 01 6"))
