"""FinBIF's downloads, and dates that are not those of the sighting."""

import io
import zipfile

import pytest

from tests.readers.support import absences, detected, detections, dropped, file, records, table
from voltine.errors import InputError
from voltine.occupancy.rows import RECORDER

COARSE = "imprecise location"
VAGUE = "imprecise date"
FULL = {
    "Unit.UnitID": "http://example.org/1",
    "Unit.Notes": '"unclosed',
    "Taxon.ScientificName": "Alba una",
    "Unit.Abundance": "1m",
    "Unit.Interpretations.IndividualCount": "1",
    "Unit.Interpretations.RecordQuality": "NEUTRAL",
    "Unit.DetailedRecordBasis": "HUMAN_OBSERVATION_PHOTO",
    "Unit.LifeStage": "ADULT",
    "Unit.Wild": "",
    "Gathering.Quality.Issue.Issue": "",
    "Gathering.Quality.LocationIssue.Issue": "",
    "Gathering.Date.Begin": "2001-06-10",
    "Gathering.Date.End": "2001-06-10",
    "Gathering.TeamMembers": "Aino Aalto",
    "Gathering.Conversions.WGS84CenterPoint.Lat(N)": "61.2345",
    "Gathering.Conversions.WGS84CenterPoint.Lon(E)": "24.5678",
    "Gathering.Interpretations.CoordinateAccuracy": "1000",
    "Document.DataSecureLevel": "NONE",
    "Document.LoadDate": "2021-05-17",
}
LITE = {
    "en": "Species|Time|WGS84 N|WGS84 E|Location accuracy (m)|Coarsening level|Observation Reliability|Number"
    "|Life stage|Record type|Observer(s)/Collector(s)",
    "fi": "Laji|Aika|WGS84 N|WGS84 E|Paikan tarkkuus (m)|Sijainnin karkeistustaso|Havainnon luotettavuus|Määrä"
    "|Elinvaihe|Havaintotapa|Havainnoija(t)/Kerääjä(t)",
    "sv": "Art|Tid|WGS84 N|WGS84 E|Noggrannhet av plats (m)|Diffuseringsgrad|Tillförlitlighet|Mängd"
    "|Livsfas|Metod för observation|Observatör(er)/samlare(r)",
}


def tabbed(usual, *changes):
    """The text of a table with a usual row, and then that row with each set of changes."""
    rows = [usual, *(row.values() for row in (usual, *(usual | change for change in changes)))]
    return "".join("\t".join(row) + "\n" for row in rows)


def zipped(members):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as archive:
        for name, text in members.items():
            archive.writestr(name, text)
    return file(content.getvalue(), "HBF.1.zip")


def full(*changes, **options):
    """Read a full download. Each changed row is of a second species."""
    rows = tabbed(FULL, *({"Taxon.ScientificName": "Beta dua"} | change for change in changes))
    others = {"unit_facts_HBF.1.tsv": "Parent\tFact\n", "samples_HBF.1.tsv": "Id\n", "readme_HBF.1.txt": "Cite it."}
    return records(zipped(others | {"rows_HBF.1.tsv": rows}), **options)


@pytest.mark.parametrize(
    ("column", "cell", "fate"),
    [
        ("Gathering.Date.End", "2001-06-17", VAGUE),
        ("Gathering.Interpretations.CoordinateAccuracy", "5000", COARSE),
        ("Document.DataSecureLevel", "KM10", COARSE),
        ("Document.DataSecureLevel", "HIGHEST", COARSE),
        ("Document.DataSecureLevel", "KM1", None),
        ("Unit.Interpretations.RecordQuality", "ERRONEOUS", "rejected by a verifier"),
        ("Unit.Interpretations.RecordQuality", "UNCERTAIN", None),
        ("Gathering.Quality.Issue.Issue", "INVALID_DATE", "flagged by its provider"),
        ("Gathering.Quality.LocationIssue.Issue", "COORDINATES_MUNICIPALITY_MISMATCH", "flagged by its provider"),
        ("Unit.Wild", "false", "captive or cultivated"),
        ("Unit.Wild", "true", None),
        ("Taxon.ScientificName", "Beta", "above species rank"),
    ],
)
def test_each_row_of_a_full_download_gets_its_fate(column, cell, fate):
    assert dropped(full({column: cell})) == ({3: fate} if fate else {})


def test_flagged_rows_can_be_kept():
    assert dropped(full({"Gathering.Quality.LocationIssue.Issue": "TOO_LARGE_AREA"}, columns={"issue": None})) == {}


def test_an_interpreted_count_of_zero_is_an_absence():
    assert absences(full({"Unit.Interpretations.IndividualCount": "0"})) == ["Beta dua"]


def test_only_verified_records_are_confirmed():
    clean = full({"Unit.Interpretations.RecordQuality": "COMMUNITY_VERIFIED"}, unconfirmed="drop")
    assert detected(clean) == ["Beta dua"]


def test_recorders_are_told_apart():
    assert full({"Gathering.TeamMembers": "Berg, Bo"}).frame[RECORDER].nunique() == 2


@pytest.mark.parametrize("columns", [{}, {"species": "Taxon.ScientificName"}])
def test_the_date_is_that_of_the_gathering(columns):
    assert [row[3:] for row in detections(full(columns=columns))] == [(2001, 71)]


@pytest.mark.parametrize(
    ("language", "uncoarsened", "hidden", "adult", "larva", "seen", "fossil"),
    [
        ("en", "None", "Fully hidden", "adult", "larva", "Handled (catched, not preserved)", "Amber inclusion"),
        ("fi", "Ei karkeistettu", "Täyssalaus", "aikuinen", "toukka", "Valokuvattu", "Fossiili"),
        ("sv", "Inte skyddad", "Helt dold", "vuxen", "larv", "Sett", "Subfossil"),
    ],
)
def test_a_simple_download_is_read_in_each_language(language, uncoarsened, hidden, adult, larva, seen, fossil):
    names = LITE[language].split("|")
    cells = ["yksi (fi) — Alba una", "2021-06-06 [9:10-11:40]", "61.2345", "24.5678", "100", uncoarsened, "NEUTRAL"]
    usual = dict(zip(names, [*cells, "1Ä", adult, seen, "Aino Aalto"], strict=True))
    changes = [
        {names[0]: "kaksi (fi)\xa0—\xa0Beta dua", names[7]: "0"},
        {names[1]: "2021-06-08 [22:00] - 2021-06-09 [6:00]"},
        {names[4]: "10000"},
        {names[5]: "10 km"},
        {names[5]: hidden},
        {names[6]: "ERRONEOUS"},
        {names[8]: larva},
        {names[9]: fossil},
    ]
    clean = records(file(tabbed(usual, *changes)), life_stages=["adult"])
    fates = [VAGUE, COARSE, COARSE, COARSE, "rejected by a verifier", "other life stage", "fossil or living collection"]
    assert dropped(clean) == dict(enumerate(fates, 4))
    assert detected(clean) == ["Alba una"]
    assert absences(clean) == ["Beta dua"]
    assert clean.ledger.warnings == []


def test_finnish_eastings_need_no_crs_and_a_lack_of_accuracy_is_named():
    clean = records(table("Laji,Aika,ETRS-TM35FIN N,ETRS-TM35FIN E", "Alba una,2021-06-05,6682194,374881"))
    assert clean.grid.crs == "EPSG:3067"
    assert detections(clean) == [("Alba una", 374_500, 6_682_500, 2021, 66)]
    assert "Location accuracy (m)" in clean.ledger.warnings[0]


def test_a_download_without_coordinates_says_which_columns_to_add():
    with pytest.raises(InputError, match=r"At laji\.fi, add the columns WGS84 N"):
        records(table("Observation Reliability,Species,Time,Location", "NEUTRAL,Alba una,2021-06-05,Espoo"))


def test_a_time_of_day_beside_a_date_is_not_finbifs():
    path = table("Species,Date,Time,WGS84 N,WGS84 E,Count", "A,2021-06-05,9:10,61.2,24.5,0")
    assert absences(records(path, columns={"latitude": "WGS84 N", "longitude": "WGS84 E"})) == ["A"]


def test_the_archives_own_terms_are_read():
    usual = {"occurrenceID": "1", "scientificName": "Alba una", "eventDate": "2021-06-05T9:00/2021-06-05T11:00"}
    usual |= {"decimalLatitude": "61.2345", "decimalLongitude": "24.5678", "coordinateAccuracyClass": "1000"}
    usual |= {"identificationVerificationStatus": "NEUTRAL", "qualityControl": "", "gridCellYKJ": "679:336"}
    fields = "".join(f'<field index="{at}" term="http://example.org/{term}"/>' for at, term in enumerate(usual))
    meta = (
        '<archive><core fieldsTerminatedBy="\\t" ignoreHeaderLines="3" rowType="Occurrence">'
        f"<files><location>occurrences.txt</location></files>{fields}</core></archive>"
    )
    rows = tabbed(usual, {"coordinateAccuracyClass": "50000"}, {"qualityControl": "ADMIN_MARKED_NON_WILD"})
    clean = records(zipped({"meta.xml": meta, "occurrences.txt": f"Tunniste\nIdentifier\n{rows}"}))
    assert dropped(clean) == {5: COARSE, 6: "captive or cultivated"}


@pytest.mark.parametrize(
    "name",
    [
        *("Document.LoadDate", "Date loaded", "Entry date", "Date edited", "dateIdentified", "ID date", "Det. date"),
        *("Date received", "Accession date", "Digitisation date", "Review date", "Date de saisie", "Date added"),
    ],
)
def test_a_clerical_date_is_never_that_of_the_sighting(name):
    beside = records(table(f"species,gridref,{name},Capture date", "A,TL2181,2021-05-17,2001-06-10"))
    assert detections(beside)[0][3] == 2001
    alone = records(table(f"species,gridref,{name}", "A,TL2181,2021-05-17"))
    assert alone.frame.empty


def test_a_date_of_no_known_kind_is_taken_with_a_warning():
    path = table("species,gridref,Batch date", "A,TL2181,2021-05-17")
    assert "`columns: {date: Batch date}`" in records(path).ledger.warnings[0]
    assert records(path, columns={"date": "Batch date"}).ledger.warnings == []


def test_the_ends_of_a_named_event_make_a_range():
    rows = ["A,TL2181,2021-05-17,2021-05-17", "A,TL2181,2021-05-18,2021-05-25"]
    assert dropped(records(table("species,gridref,event.date.begin,event.date.end", *rows))) == {3: VAGUE}
