"""Providers' layouts of records, their words, and their names for species."""

import io
import resource
import subprocess
import sys
import zipfile

import openpyxl
import pytest

from tests.readers.support import absences, detected, detections, dropped, file, records, table
from voltine.errors import InputError
from voltine.scheme.taxa import look_alikes, sensitive_names

PLACE = "TL2181,2019-05-21"
COARSE, VAGUE = "imprecise location", "imprecise date"


@pytest.mark.parametrize(
    ("header", "row", "fates"),
    [
        ("Taxon,Gridref,Date,VC,Status,Quantity", f"{PLACE},31,Migrant", {"0": None, "-7": "absence", "-2": None}),
        ("Taxon,Gridref,Date,NonNumericQuantity,Quantity", f"{PLACE},", {"0": None, "-7": "absence"}),
        ("species,gridref,date,quantity", PLACE, {"2": None, "0": "absence"}),
        (
            "Taxon Name,Sample Spatial Reference,Sample Date,Obs Abundances",
            PLACE,
            {"0 Larva; 1 Adult": None, "0 Adult": "absence", "Present": None},
        ),
        (
            "scientific_name,latitude,longitude,observed_on,quality_grade,captive_cultivated,public_positional_accuracy",
            "52,0,2019-05-21,research",
            {"false,8": None, "true,8": "captive or cultivated", "false,26000": COARSE},
        ),
        (
            "scientific name,lat,lng,date,species type,validation status,number",
            "52,0,2019-05-21,Soort",
            {"O,1": None, "N,1": "rejected by a verifier", "J,0": "absence"},
        ),
        (
            "Vetenskapligt namn,Latitud,Longitud,Startdatum,Valideringsstatus,Ej återfunnen",
            "59,18,2019-05-21",
            {"Ovaliderad,Nej": None, "Ovaliderad,Ja": "absence", "Underkänd,Nej": "rejected by a verifier"},
        ),
        ("species,gridref,date,occurrenceStatus", PLACE, {"detected": None, "notDetected": "absence"}),
        ("species,lat,lon,date,resolution", "52.13,0.21,2019-05-21", {"1km": None, "10km": COARSE, "tetrad": COARSE}),
        ("species,lat,lon,date,location", "52.13,0.21,2019-05-21", {"TL5161": None, "TL56": COARSE}),
        (
            "species,lat,lon,date,coordinatePrecision,dataGeneralizations",
            "52.13,0.21,2019-05-21",
            {"0.0001,": None, "0.1,": COARSE, ",blurred to 10 km": COARSE},
        ),
        (
            "species,gridref,eventDate",
            "TL2181",
            {
                "2019-05-02T10:00/11:30": None,
                "20190507T1030": None,
                "2019-05-06T10": None,
                "2019-05-06/06": None,
                "2019-05-04T10:00:00+01:00/11:00:00+01:00": None,
                "2019-05-05/07": VAGUE,
                "2019-05-12/06-01": VAGUE,
                "2091-05-05": "date in the future",
            },
        ),
        (
            "species,date,lat,lon",
            "2019-05-21",
            {**{f"52.{n:02},-1.21": None for n in range(20)}, "-1.21,52.1": "far from the other records"},
        ),
    ],
    ids=range(13),
)
def test_each_row_gets_its_fate(header, row, fates):
    clean = records(table(header, *(f"S{at},{row},{end}" for at, end in enumerate(fates))))
    assert dropped(clean) == {
        line: fate for line, fate in enumerate(fates.values(), 2) if fate not in (None, "absence")
    }
    assert absences(clean) == [f"S{at}" for at, fate in enumerate(fates.values()) if fate == "absence"]
    assert detected(clean) == sorted(f"S{at}" for at, fate in enumerate(fates.values()) if fate is None)


@pytest.mark.parametrize(
    ("role", "column", "meaning"), [("presence", "presence", "absent"), ("verification", "verification", "rejected")]
)
def test_an_unknown_word_stops_the_run_until_it_is_mapped(role, column, meaning):
    path = table(f"species,gridref,date,{column}", f"A,{PLACE},", f"B,{PLACE},hylätty")
    with pytest.raises(InputError, match=f"line 3.*'hylätty'.*words: {{{role}"):
        records(path)
    assert detected(records(path, words={role: {"Hylätty": meaning}})) == ["A"]
    assert detected(records(path, columns={role: None})) == ["A", "B"]
    with pytest.raises(InputError, match="not one of"):
        records(path, words={role: {"hylätty": "bad"}})


def test_stages_are_matched_by_meaning():
    stages = ["Adult male", "Adults", "imago", "Larva", "", "toukka"]
    path = table("species,gridref,date,stage", *(f"S{at},{PLACE},{stage}" for at, stage in enumerate(stages)))
    clean = records(path, life_stages=["adult"])
    assert clean.species == ["S0", "S1", "S2"]
    assert "'toukka'" in clean.ledger.warnings[0]
    assert records(path, life_stages=["adult male", "unknown"]).species == ["S0", "S4"]


def test_names_are_one_species_whatever_their_authorship():
    names = [
        "Pieris napi (Linnaeus, 1758)",
        "Pieris napi L.",
        "Pieris_napi",
        "Pieris napi",
        "Pieris napi ssp. sabellicae",
    ]
    others = ["Pieris sp.", "Pieris", "Pieridae", "Brimstone", "Brimstone moth", "Pieris napi agg."]
    path = table("species,gridref,date", *(f'"{name}",{PLACE}' for name in names + others))
    kept = ["Brimstone", "Brimstone moth", "Pieris napi", "Pieris napi agg."]
    assert records(path).species == [*kept, names[-1]]
    assert "subspecies: join" in records(path).ledger.warnings[0]
    assert records(path, subspecies="join").species == kept
    assert records(path, synonyms={"Pieris napi": ["Pieris napi *"]}).species == kept[:3]


def test_sensitivity_covers_subspecies_and_synonyms():
    names = ["Phengaris arion", "Maculinea arion eutyphron", "Phengaris arion ssp. obscura", "Phengaris alcon"]
    assert sensitive_names(["Maculinea arion"], {"Phengaris arion": ["Maculinea arion"]}, names) == names[:3]


def test_look_alikes_are_slips_and_not_numbered_names():
    names = ["Pyronia tithonus", "Pyronia tithonius", "Simulated 01", "Simulated 02", "Pieris napi", "Pieris rapae"]
    assert look_alikes(names) == [("Pyronia tithonius", "Pyronia tithonus")]


@pytest.mark.parametrize(("name", "encoding"), [("粉蝶", "gbk"), ("アゲハ", "shift_jis"), ("Rusałka", "cp1250")])
def test_another_code_page_is_not_taken_for_cp1252(name, encoding):
    path = file(f"species,gridref,date\n{name},{PLACE}\n".encode(encoding))
    with pytest.raises(InputError, match="`encoding`"):
        records(path)
    assert records(path, encoding=encoding).species == [name]


def test_a_descriptor_gives_defaults_and_several_files():
    terms = ["scientificName", "eventDate", "decimalLatitude", "decimalLongitude"]
    fields = "".join(f'<field index="{at}" term="dwc/terms/{term}"/>' for at, term in enumerate(terms))
    fields += '<field index="4" term="dwc/terms/occurrenceStatus" default="absent"/>'
    with zipfile.ZipFile(content := io.BytesIO(), "w") as packed:
        files = "<files><location>./a.txt</location><location>b.txt</location></files>"
        packed.writestr("meta.xml", f"<archive><core>{files}{fields}</core></archive>")
        packed.writestr("a.txt", "A,2010-04-03,52.417,-0.215,present\n")
        packed.writestr(
            "b.txt", "B,2010-04-03,52.417,-0.215,present\nC,2010-04-03,52.417,-0.215,\nD,2010,52.417,-0.215,\n"
        )
    clean = records(file(content.getvalue()))
    assert detected(clean) == ["A", "B"]
    assert absences(clean) == ["C"]
    assert clean.ledger.dropped()["file"][0].endswith("b.txt")


def test_records_may_have_a_column_per_species_and_a_day_of_the_year():
    clean = records(table("gridref,year,doy,Aglais io,Pieris napi", "TL2181,2019,100,1,", "TL2181,2019,101,,1"))
    assert detections(clean) == [("Aglais io", 521500, 281500, 2019, 10), ("Pieris napi", 521500, 281500, 2019, 11)]


@pytest.mark.parametrize(
    ("lines", "remedy"),
    [
        (("species,gridref,year,day", "A,TL2181,2001,21"), "name the month"),
        (("species,gridref,date", "A,TL28,2001-05-01"), "grid.resolution"),
    ],
)
def test_a_remedy_invents_nothing(lines, remedy):
    with pytest.raises(InputError, match=remedy) as refusal:
        records(table(*lines))
    assert "constants" not in str(refusal.value)


def test_a_stray_cell_is_refused_within_a_memory_limit(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["species", "gridref", "date"])
    book.active["CA1048576"] = "x"
    book.save(tmp_path / "records.xlsx")
    (tmp_path / "config.yaml").write_text("records: records.xlsx")
    limited = ["sh", "-c", 'ulimit -v 4000000; exec "$0" -m voltine check config.yaml', sys.executable]
    done = subprocess.run(limited, cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 1
    assert "CA1048576" in done.stderr
    assert "Traceback" not in done.stderr


def test_a_table_too_large_for_the_memory_limit_is_refused(monkeypatch):
    monkeypatch.setattr(resource, "getrlimit", lambda _: (10**7, 10**7))
    with pytest.raises(InputError, match="memory limit"):
        records(file("species,gridref,date\n" + f"A,{PLACE}\n" * 1_000_000))
