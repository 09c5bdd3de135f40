"""Places and dates that their publisher has blurred."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.readers.support import SEEDED, dropped, records, table
from voltine.errors import InputError
from voltine.readers.layouts.generalisations import Generalisation, read_generalisation

COARSE = "imprecise location"
COLUMNS = ["dataGeneralizations", "informationWithheld"]
PLACE = "2019-05-21,52.512,-1.251"


def with_texts(column, *texts, before="", **options):
    """Records with an exact first row, and then a row for each text. `before` fills the columns ahead of it."""
    blanks = "," * column.count(",")
    lines = (f'S{at},{PLACE},{before}"{text}"' for at, text in enumerate(texts))
    return records(table(f"species,date,latitude,longitude,{column}", f"Exact,{PLACE},{blanks}", *lines), **options)


@pytest.mark.parametrize(
    ("text", "side"),
    [
        ("KM1", 1000),
        ("km_25", 25_000),
        ("MX.secureLevelKM100", 100_000),
        ("KM10, USER_HIDDEN", 10_000),
        ("10000", 10_000),
        ("10km resolution, observer's name removed", 10_000),
        ("5-minute grid", 7500),
        ("Record is Endangered. Generalised to 10km by the state.", 10_000),
        ("coordinates are generalized to a 5x5km UTM grid", 5000),
        ("5 km ruta", 5000),
        ("generalised from 100m to 10-km squares", 10_000),
        ("blurred to 10,000 m", 10_000),
        ("blurred to ten kilometres", 10_000),
        ("coordenada generalizada para 0,1°", 9000),
        ("Coordinates generalized from original GPS coordinates to the nearest half degree grid cell", 45_000),
        ("rounded to the nearest degree", 90_000),
        ("rounded to one decimal place", 9000),
        ("rounded to 0.01 decimal degrees", 900),
        ("given as a tetrad", 2000),
        ("Coordinate uncertainty increased to 28400m to protect threatened taxon", 40_000),
    ],
)
def test_a_size_is_read_from_codes_and_words(text, side):
    assert read_generalisation(text).side == pytest.approx(side)


@SEEDED
@given(
    st.integers(1, 100),
    st.sampled_from(["KM{0}", "{0}km", "{0} x {0} km grid", "{0},000 m", "{0}000 metres", "{0}.0 kilometers"]),
    st.sampled_from([str.upper, str.lower]),
)
def test_a_size_is_the_same_however_it_is_written(kilometres, form, case):
    assert read_generalisation(case(form.format(kilometres))).side == 1000 * kilometres


@pytest.mark.parametrize(
    "text",
    [
        "NONE",
        "MX.secureLevelNone",
        "Coordinates not generalised",
        "Counts above 2000 males are rounded",
        "Recorder's name obscured to protect privacy",
        "Site name obscured",
        "Generalisation: none",
        "No coordinates were generalised",
        "Counts summed over a 2 km transect",
        "Elevation rounded to 500 m",
        "USER_PERSON_NAMES_HIDDEN",
    ],
)
def test_other_text_leaves_the_place_alone(text):
    assert read_generalisation(text) == Generalisation()


@pytest.mark.parametrize("column", COLUMNS)
def test_codes_decide_the_rows_and_their_sides(column):
    clean = with_texts(column, "NONE", "KM1", "KM10", "KM100", "HIGHEST", "NOSHOW")
    assert dropped(clean) == dict.fromkeys([5, 6, 7, 8], COARSE)
    assert clean.located["side"].tolist() == [0, 0, 1000, 10_000, 100_000, 4e7, 4e7]
    assert clean.ledger.warnings == []


@pytest.mark.parametrize("column", COLUMNS)
@pytest.mark.parametrize(
    "text",
    [
        "Obscured to protect threatened taxon",
        "precise location withheld",
        "county centroid",
        "generalised",
        "Original coordinates (10 m) on request",
    ],
)
def test_blurring_of_no_size_is_imprecise(column, text):
    clean = with_texts(column, text)
    assert dropped(clean) == {3: COARSE}
    assert "taken as 20 km" in clean.ledger.warnings[0]


@pytest.mark.parametrize(("uncertainty", "fates"), [(707, {}), (3536, {3: COARSE}), (6, {3: COARSE})])
def test_an_uncertainty_gives_the_size_unless_it_is_too_small_for_blurring(uncertainty, fates):
    header = "coordinateUncertaintyInMeters,informationWithheld"
    assert dropped(with_texts(header, "original locations available upon request", before=f"{uncertainty},")) == fates


@pytest.mark.parametrize(
    ("column", "role", "text"),
    [
        ("dataGeneralizations", "generalisation", "Level 3, ask Ann"),
        ("dataGeneralizations", "generalisation", "Weights were rounded by Ann"),
        ("dataGeneralizations", "generalisation", "coordinates are the centroid of Ann's transect"),
        ("informationWithheld", "withheld", "location information not given for endangered species, ask Ann"),
        ("informationWithheld", "withheld", "Some records may be blurred to 10 km, ask Ann"),
    ],
)
def test_text_in_doubt_is_a_warning_whose_remedies_work(column, role, text):
    (warning,) = with_texts(column, text).ledger.warnings
    assert f"line 3, column '{column}'" in warning
    assert "Ann" not in warning
    assert dropped(with_texts(column, text, words={role: {text: "10 km"}})) == {3: COARSE}
    assert with_texts(column, text, words={role: {text: "none"}}).ledger.warnings == []


def test_words_must_give_a_size():
    with pytest.raises(InputError, match="Give a size"):
        with_texts("dataGeneralizations", "x", words={"generalisation": {"x": "coarse"}})


def test_what_else_is_withheld_is_no_warning():
    clean = with_texts("informationWithheld", "collector identities withheld | ask about tissue samples")
    assert dropped(clean) == {}
    assert clean.ledger.warnings == []


def test_a_blurred_date_is_imprecise():
    assert dropped(with_texts("dataGeneralizations", "Date rounded to the first of the month")) == {3: "imprecise date"}


FLAGS = "quality_grade,observed_on,coordinates_obscured,geoprivacy,taxon_geoprivacy"


def flagged(header, *rows, **options):
    lines = (f"S{at},52.512,-1.251,research,2019-05-21,{row}" for at, row in enumerate(rows))
    return records(table(f"scientific_name,latitude,longitude,{header}", *lines), **options)


def test_any_of_inaturalists_flags_obscures_a_row():
    clean = flagged(FLAGS, "false,,", "false,open,open", "true,,", ",obscured,", ",open,obscured", ",,private")
    assert dropped(clean) == dict.fromkeys([4, 5, 6, 7], COARSE)
    assert clean.located["side"].tolist() == [0, 0, *[20_000] * 4]


def test_the_taxons_flag_needs_no_other():
    assert dropped(flagged("grade,date,taxon_geoprivacy", "", "obscured")) == {3: COARSE}


def test_one_setting_leaves_all_the_flags_unread():
    assert dropped(flagged(FLAGS, "true,obscured,obscured", columns={"obscured": None})) == {}


def test_an_unknown_flag_stops_the_run():
    with pytest.raises(InputError, match="'veiled'"):
        flagged(FLAGS, ",,", ",,veiled")
