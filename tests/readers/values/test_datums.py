"""The datum that each row names for its degrees."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pyproj import Transformer

from tests.readers.support import SEEDED, archive, counts, detections, dropped, records, table
from voltine.assessment.red_list.ground import Ground
from voltine.assessment.red_list.lattices import CoarseSquares
from voltine.errors import InputError
from voltine.readers.layouts.datum_names import named_systems

BRITISH = "EPSG:27700"
HEADER = "scientificName,eventDate,decimalLatitude,decimalLongitude,geodeticDatum"
POINT = "52.5,-1.25"
ON_OSGB36 = (450_500, 289_500)
ON_WGS84 = (451_500, 289_500)
"""The cells of `POINT`, which the two datums put 100 m apart on either side of a grid line."""


def with_datums(*datums, header=HEADER, more=""):
    lines = (f'S{at:03},2019-05-21,{POINT},"{datum}"{more}' for at, datum in enumerate(datums))
    return table(header, *lines)


def on_grid(path, **options):
    return records(path, crs=BRITISH, **options)


def cells(clean):
    return [(x, y) for _, x, y, _, _ in sorted(detections(clean))]


@pytest.mark.parametrize(
    ("code", "spellings"),
    [
        (4326, ["WGS84", "wgs 84", "D_WGS_1984", "4326.0", "WSG84", "EPSG:6326", "not recorded (forced WGS84)"]),
        (4326, ["(WGS84) World Geodetic System 1984", "ESPG:4326 WGS84 decimal degrees", "urn:ogc:def:crs:OGC::CRS84"]),
        (4277, ["OSGB36", "OSGB 1936", "epsg: 4277", "Ordnance Survey of Great Britain 1936", "EPSG:6277"]),
        (4277, ["https://epsg.io/4277", "http://www.opengis.net/def/crs/EPSG/0/4277", "urn:ogc:def:crs:EPSG:6.6:4277"]),
        (4230, ["ED50", "ED 1950", "European 1950", "European Datum 1950"]),
        (4267, ["NAD27", "NAD 1927", "NAD27 CONUS", "GCS_North_American_1927"]),
        (4258, ["ETRS89", "EUREF89", "EUREF-FIN"]),
        (4221, ["Campo Inchauspe"]),
    ],
)
def test_each_spelling_names_its_system(code, spellings):
    assert {text: named_systems(text) for text in spellings} == dict.fromkeys(spellings, (f"EPSG:{code}",))


@pytest.mark.parametrize("text", ["Clarke 1866", "WGS85", "EPSG:5701", "EPSG:99999", "near Tokyo", "1927", "52.5"])
def test_other_text_names_none(text):
    assert named_systems(text) is None


def test_each_row_has_its_own_datum():
    clean = on_grid(with_datums("OSGB36", "WGS84", "EPSG:4277", "ETRS89", "", "unknown", "not recorded", "EPSG:3857"))
    assert cells(clean) == [ON_OSGB36, ON_WGS84, ON_OSGB36, *[ON_WGS84] * 5]
    assert clean.ledger.warnings == []


@SEEDED
@given(st.integers(400, 470), st.integers(200, 400), st.permutations([4326, 4277, 4230, 4258]))
def test_one_place_has_one_cell_on_every_datum(east, north, codes):
    corner = (1000 * east + 20, 1000 * north + 20)
    lines = []
    for code in codes:
        longitude, latitude = Transformer.from_crs(BRITISH, code, always_xy=True).transform(*corner)
        lines.append(f"S{code},2019-05-21,{latitude},{longitude},EPSG:{code}")
    assert cells(on_grid(table(HEADER, *lines))) == [(1000 * east + 500, 1000 * north + 500)] * 4


@pytest.mark.parametrize("text", ["Clarke 1866", "EPSG:27700", "OSGB36 / British National Grid", "WGS84/ED50"])
def test_a_datum_in_doubt_stops_the_run_until_it_is_settled(text):
    path = with_datums(text)
    with pytest.raises(InputError, match=f"line 2, column 'geodeticDatum'.*geodetic_datum: {{'{text}'.*`crs`"):
        on_grid(path)
    assert cells(on_grid(path, words={"geodetic_datum": {text: "EPSG:4277"}})) == [ON_OSGB36]
    assert cells(on_grid(path, table_crs="EPSG:4326")) == [ON_WGS84]


def test_a_rare_unknown_datum_is_a_warning():
    clean = on_grid(with_datums("PRP_M", *["WGS84"] * 100))
    assert cells(clean)[0] == ON_WGS84
    assert "'PRP_M'" in clean.ledger.warnings[0]


def test_words_must_name_a_datum():
    with pytest.raises(InputError, match="no known datum"):
        on_grid(with_datums("old"), words={"geodetic_datum": {"old": "older"}})


def test_blanks_among_another_datum_are_a_warning_whose_remedy_works():
    path = with_datums("OSGB36", "OSGB36", "")
    assert "{geodetic_datum: {'': DATUM}}" in on_grid(path).ledger.warnings[0]
    assert cells(on_grid(path, words={"geodetic_datum": {"": "OSGB36"}})) == [ON_OSGB36] * 3


def test_a_datum_of_another_continent_is_a_warning():
    clean = on_grid(with_datums("NAD27"))
    assert cells(clean) == [ON_WGS84]
    assert "no conversion is known" in clean.ledger.warnings[0]


def test_the_configs_degrees_overrule_the_rows():
    path = with_datums("OSGB36", "WGS84", "")
    clean = on_grid(path, table_crs="EPSG:4277")
    assert cells(clean) == [ON_OSGB36] * 3
    assert "line 3, column 'geodeticDatum': 1 rows name another datum" in clean.ledger.warnings[0]


def test_the_configs_eastings_leave_degrees_to_their_datum():
    assert cells(on_grid(with_datums("OSGB36"), table_crs="EPSG:29903")) == [ON_OSGB36]


@pytest.mark.parametrize("titles", ["decimalLatitude,decimalLongitude", "northing,easting"])
def test_large_coordinates_are_on_the_grid_that_their_row_names(titles):
    rows = ["A,2019-05-21,289427,450907,EPSG:27700", "B,2019-05-21,5818131,618687,EPSG:32630"]
    assert cells(on_grid(table(f"species,date,{titles},geodeticDatum", *rows))) == [ON_OSGB36] * 2


def test_a_mistyped_latitude_is_not_a_northing():
    path = table(HEADER, f"A,2019-05-21,{POINT},EPSG:32630", "B,2019-05-21,525,-1.25,EPSG:32630")
    assert dropped(on_grid(path)) == {3: "unreadable location"}


def test_a_grid_reference_needs_no_datum():
    clean = on_grid(with_datums("Airy", header=f"{HEADER},gridref", more=",SP5089"))
    assert cells(clean) == [ON_OSGB36]


@pytest.mark.parametrize(
    ("header", "more", "cell"),
    [
        (f"{HEADER},gbifID,issue", ",1,COORDINATE_REPROJECTED", ON_WGS84),
        (f"{HEADER},dataResourceUid", ",dr1", ON_WGS84),
        ("species,date,Latitude (WGS84),Longitude (WGS84),Geodetic datum", "", ON_WGS84),
        (f"{HEADER},gbifID", ",1", ON_OSGB36),
    ],
    ids=["GBIF", "Living Atlas", "titled", "GBIF's verbatim table"],
)
def test_degrees_are_not_converted_twice(header, more, cell):
    path = with_datums("OSGB36", header=header, more=more)
    assert cells(on_grid(path)) == [cell]
    assert cells(on_grid(path, columns={"geodetic_datum": "geodeticDatum"})) == [ON_OSGB36]


def test_an_event_gives_its_datum_to_records_and_counts():
    events = ["eventID,locationID,eventDate,decimalLatitude,decimalLongitude,geodeticDatum"]
    path = archive([*events, f"e,T,2019-05-21,{POINT},OSGB36"], ["id,scientificName,individualCount", "e,A,1"])
    assert cells(on_grid(path)) == [ON_OSGB36]
    assert counts(path, grid_crs=BRITISH).sites["x"][0] == pytest.approx(450_907, abs=1)


def test_sites_have_their_own_datums():
    sites = table("site,latitude,longitude,geodeticDatum", f"a,{POINT},OSGB36", f"b,{POINT},WGS84")
    walks = table("site,date,species,count", "a,2019-05-21,A,1", "b,2019-05-21,A,1")
    assert counts(walks, sites=sites, grid_crs=BRITISH).sites["x"].tolist() == pytest.approx([450_907, 451_010], abs=3)


def test_checklists_give_their_datum_to_their_records():
    visits = table("eventID,eventDate,latitude,longitude,geodeticDatum", f"e,2019-05-21,{POINT},OSGB36")
    assert cells(on_grid(table("eventID,species", "e,A"), visits=visits)) == [ON_OSGB36]


def test_centres_of_squares_are_still_seen_on_their_own_datum():
    tenths = np.random.default_rng(1).integers(0, 60, (2, 14)) / 10
    points = np.column_stack(Transformer.from_crs(4230, 3035, always_xy=True).transform(tenths[0] - 7, tenths[1] + 37))
    sides = CoarseSquares.among(points, Ground("EPSG:3035", "EPSG:4230")).sides(points)
    assert sides == pytest.approx(9000)
