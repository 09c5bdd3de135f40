"""Formats, encodings, damage and limits."""

import gzip
import io
import zipfile
from datetime import date, datetime
from pathlib import Path

import openpyxl
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.readers.support import SEEDED, detections, dropped, file, records, table
from tests.support import replaced
from voltine.errors import InputError
from voltine.readers.files import decoding, limits
from voltine.readers.files.paths import expand

HEADER = "species,gridref,date"
CLEAN = f"{HEADER}\nÉrebia,TL2181,2010-04-03\nAglais io,SK5383,2011-05-21\n"
EXPECTED = [("Érebia", 521500, 281500, 2010, 3), ("Aglais io", 453500, 383500, 2011, 51)]


def zipped(**members):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name.replace("_", "."), content)
    return buffer.getvalue()


def workbook(**sheets):
    book, buffer = openpyxl.Workbook(), io.BytesIO()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(buffer)
    return buffer.getvalue()


ROWS = [HEADER.split(","), ["Érebia", "TL2181", date(2010, 4, 3)], ["Aglais io", "SK5383", datetime(2011, 5, 21, 9)]]
FORMS = {
    "bom": CLEAN.encode("utf-8-sig"),
    "utf-16": replaced(CLEAN, ",", "\t").encode("utf-16"),
    "utf-16 unmarked": CLEAN.encode("utf-16-be"),
    "cp1252": CLEAN.encode("cp1252"),
    "semicolons": "sep=;\n" + replaced(CLEAN, ",", ";"),
    "title and blank rows": "Species, by date\n\n" + replaced(CLEAN, "\n", "\n,,\n\n"),
    "header case": replaced(CLEAN, HEADER, " SPECIES ,Grid Ref.,Date"),
    "windows": replaced(CLEAN, "\n", "\r\n"),
    "old mac": replaced(CLEAN, "\n", "\r"),
    "no final line feed": CLEAN.rstrip(),
    "spaces before quotes": replaced(CLEAN, ",TL2181", ', "TL2181"'),
    "gzip": gzip.compress(CLEAN.encode()),
    "zip": zipped(records_csv=CLEAN, citation_csv="a,b"),
    "xlsx": workbook(about=[["Notes"]], data=[["Title"], [], *ROWS]),
    "parquet": pd.read_csv(io.StringIO(CLEAN), parse_dates=["date"]).to_parquet(),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_clean_result(form):
    clean = records(file(FORMS[form]))
    assert detections(clean) == EXPECTED
    assert dropped(clean) == {}


def test_files_of_different_layouts_join():
    first = table(HEADER, "A,TL2181,2010-04-03", name="2010.csv")
    Path(first).with_name("2011.csv").write_text("Lat;Lon;Taxon;Date\n52,417;-0,215;B;21/05/2011\n;;B;21/05/2011\n")
    clean = records(str(Path(first).with_name("*.csv")), crs="EPSG:27700")
    assert detections(clean) == [("A", 521500, 281500, 2010, 3), ("B", 521500, 281500, 2011, 51)]
    assert [Path(name).name for name in clean.ledger.dropped()["file"]] == ["2011.csv"]


def test_a_literal_path_wins_over_a_glob():
    literal = Path(table("x", name="a[1].csv"))
    literal.with_name("a1.csv").touch()
    assert expand([str(literal), str(literal)]) == [literal]
    with pytest.raises(InputError, match="No file matches"):
        expand([str(literal.with_name("b*.csv"))])


@pytest.mark.parametrize("block", [45, 60, 75, 100_000])
def test_line_numbers_are_physical(monkeypatch, block):
    monkeypatch.setattr(decoding, "BLOCK_CHARACTERS", block)
    rows = [
        'A,TL2181,2010-04-03,"one\ntwo\nthree"',
        "",
        "A,TL28,2010-04-03",
        "A,TL2181,2010-04-04,a,b",
        ",,,only a note",
    ]
    clean = records(table("Title", f"{HEADER},comment", *rows, "B,TL2181,2010,"))
    reasons = {7: "imprecise location", 8: "more cells than the header", 9: "no species", 10: "imprecise date"}
    assert dropped(clean) == reasons
    assert clean.ledger.summary()["rows"].sum() == 5


def test_darwin_core_archive_takes_its_names_from_the_descriptor():
    terms = ["scientificName", "eventDate", "decimalLatitude", "decimalLongitude"]
    fields = "".join(f'<field index="{i}" term="dwc/terms/{term}"/>' for i, term in enumerate(terms, 1))
    meta = (
        '<archive><core fieldsTerminatedBy="\\t" fieldsEnclosedBy="">'
        f"<files><location>core.txt</location></files>{fields}</core></archive>"
    )
    archive = zipped(meta_xml=meta, core_txt='"1\tA\t2010-04-03\t52.417\t-0.215\n', verbatim_txt="x")
    assert detections(records(file(archive), crs="EPSG:27700")) == [("A", 521500, 281500, 2010, 3)]


def test_sheet_chooses_among_several():
    for content, sheet in [(workbook(a=ROWS[:2], b=ROWS), "b"), (zipped(a_csv=HEADER, b_csv=CLEAN), "b.csv")]:
        with pytest.raises(InputError, match="`sheet`"):
            records(file(content))
        assert detections(records(file(content), sheet=sheet)) == EXPECTED


def test_another_code_page_needs_its_name():
    path = file(replaced(CLEAN, "Érebia", "Белянка").encode("cp1251"))
    with pytest.raises(InputError, match=r"line 2.*`encoding`"):
        records(path)
    assert "Белянка" in records(path, encoding="cp1251").species


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "is empty"),
        (HEADER, "no rows"),
        (b"\x00\x00\x00\x01" * 99, "not text"),
        (FORMS["zip"][:60], "cannot be read"),
        (FORMS["gzip"][:-12], "cannot be read"),
        (FORMS["parquet"][:200], "Parquet"),
        (f'{HEADER}\n"A,TL2181,2010-04-03\nB,TL2181,2010-04-03\n', "line 2: a quotation mark"),
        ("species,where,date\nA,TL2181,2010-04-03", r"line 1.*'where'.*columns: \{gridref"),
        (f"{HEADER},Survey date\nA,TL2181,2010-04-03,2010-04-04", "'date' and column 'Survey date'"),
    ],
    ids=range(9),
)
def test_a_file_that_cannot_be_understood_is_named(content, message):
    with pytest.raises(InputError, match=rf"table\.csv.*{message}"):
        records(file(content))


def test_a_folder_is_refused(tmp_path):
    with pytest.raises(InputError, match="glob"):
        records(str(tmp_path))


@SEEDED
@given(st.sampled_from(sorted(FORMS)), st.integers(0, 10_000), st.binary(min_size=1, max_size=4))
def test_damage_gives_a_result_or_an_input_error(form, place, junk):
    content = FORMS[form] if isinstance(FORMS[form], bytes) else FORMS[form].encode()
    place %= len(content)
    path = file(content[:place] + junk + content[place + len(junk) :])
    try:
        assert records(path).species
    except InputError as error:
        assert path in str(error)


@pytest.mark.parametrize(
    ("limit", "form"),
    [
        ("MAX_ROWS", "gzip"),
        ("MAX_ROWS", "parquet"),
        ("MAX_LINE_BYTES", "bom"),
        ("MAX_COLUMNS", "bom"),
        ("MAX_UNZIPPED_BYTES", "gzip"),
        ("MAX_UNZIPPED_BYTES", "zip"),
        ("MAX_IN_MEMORY_BYTES", "xlsx"),
    ],
)
def test_limits_refuse(monkeypatch, limit, form):
    monkeypatch.setattr(limits, limit, 1)
    with pytest.raises(InputError, match="limit of 1 "):
        records(file(FORMS[form]))


def test_columns_override_guesses():
    path = table("species,Art,gridref,lat,lon,date", "x,A,SK5383,52.417,-0.215,2010-04-03")
    clean = records(path, columns={"species": "art", "latitude": "lat", "longitude": "lon"}, crs="EPSG:27700")
    assert detections(clean) == [("A", 521500, 281500, 2010, 3)]
    with pytest.raises(InputError, match="Did you mean 'species'"):
        records(path, columns={"specie": "Art"})
