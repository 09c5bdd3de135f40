"""The words of filter columns, in any case and punctuation."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.readers.support import SEEDED, absences, counts, detected, dropped, records, table, totals
from voltine.errors import InputError
from voltine.readers.layouts.spelling import word_key
from voltine.readers.values.meanings import meaning_of

KNOWN = [
    ("presence", "not detected", "absent"),
    ("absence", "not seen", "absent"),
    ("count", "not found", "absent"),
    ("verification", "not accepted", "rejected"),
    ("verification", "unable to verify", "rejected"),
    ("verification", "not yet verified", "unconfirmed"),
    ("verification", "un confirmed", "unconfirmed"),
    ("verification", "accepted considered correct", "accepted"),
    ("verification", "research grade", "accepted"),
    ("life_stage", "sub adult", "immature"),
    ("life_stage", "non adult", "immature"),
    ("life_stage", "not recorded", "unknown"),
    ("complete", "not complete", "incomplete"),
    ("completed", "not completed", "abandoned"),
    ("quantity_type", "number of individuals", "individuals"),
    ("quantity_type", "breeding pairs", "units"),
]


def sightings(column, cells, **options):
    """Read a row for each word, of the species S0, S1 and so on."""
    rows = [f"S{number},TL2181,2019-05-21,{word}" for number, word in enumerate(cells)]
    return records(table(f"species,gridref,date,{column}", *rows), **options)


@pytest.mark.parametrize(("role", "words", "meaning"), KNOWN)
@SEEDED
@given(
    case=st.sampled_from([str.lower, str.upper, str.title]),
    gap=st.sampled_from(["", " ", "  ", "_", "-", " - ", "–", ".", ": ", "/", "\xa0"]),
    around=st.sampled_from(["{}", "{}.", "{}!", "({})", "'{}'"]),
)
def test_a_word_means_the_same_however_it_is_spelt(role, words, meaning, case, gap, around):
    assert meaning_of(role, around.format(gap.join(map(case, words.split())))) == meaning


@pytest.mark.parametrize(
    "words",
    [
        ["+", "-", "?", "", ".", "+/-"],
        ["1.0", "10", "1-0", "1 0", "-10", ".10", "<10", "10+"],
        ["1.5 m", "15 m", "-15 m", "1-5 m", "1 5 m", ".15 m"],
        ["seen", "seen?", "?seen", "!seen"],
        ["+ve", "-ve", "ve"],
        ["A", "A+", "A-", "(A)"],
        ["grade A", "grade A+", "grade A-"],
    ],
)
def test_signs_that_carry_meaning_keep_words_apart(words):
    assert len(set(map(word_key, words))) == len(words)


@pytest.mark.parametrize("word", ["present?", "not_detected?", "-1", "0.1", "(x)"])
def test_a_doubtful_presence_is_not_known(word):
    assert meaning_of("presence", word) is None


@pytest.mark.parametrize("word", ["Accepted?", "confirmed (?)"])
def test_a_queried_acceptance_is_unconfirmed(word):
    assert meaning_of("verification", word) == "unconfirmed"


@pytest.mark.parametrize("column", ["occurrenceStatus", "abundance"])
def test_an_absence_in_capitals_is_no_detection(column):
    clean = sightings(column, ["DETECTED", "NOT_DETECTED"])
    assert detected(clean) == ["S0"]
    assert absences(clean) == ["S1"]


def test_the_configs_words_match_any_spelling():
    words = {"presence": {"ei havaittu": "absent", "+": "present", "-": "absent"}}
    assert absences(sightings("presence", ["EI_HAVAITTU", "eiHavaittu", "+", "-"], words=words)) == ["S0", "S1", "S3"]


def test_the_config_can_tell_two_spellings_apart():
    words = {"presence": {"p": "absent", "P": "present", "re-found": "present", "re found": "absent"}}
    assert absences(sightings("presence", ["p", "P", "Re-found", "Re found"], words=words)) == ["S0", "S3"]
    with pytest.raises(InputError, match="RE_FOUND"):
        sightings("presence", ["RE_FOUND"], words=words)


@pytest.mark.parametrize(
    ("wanted", "kept"),
    [("Adult-Male", ["S0", "S1"]), ("ADULTS", ["S0", "S1", "S2"]), ("last_instar", ["S3"])],
)
def test_wanted_stages_match_any_spelling(wanted, kept):
    stages = ["ADULT_MALE", "adultMale", "imago", "Last instar", "larva"]
    assert detected(sightings("stage", stages, life_stages=[wanted])) == kept


def test_markers_in_counts_match_any_spelling():
    rows = ["1,2019-05-01,A,2", "1,2019-05-08,NO_BUTTERFLIES_SEEN,", "1,2019-05-15,A,NOT_COUNTED"]
    clean = counts(table("site,date,species,count", *rows, "1,2019-05-01,GRAND_TOTAL,2"), missing=["not counted"])
    assert dropped(clean) == {3: "marks an empty walk", 4: "no count", 5: "row of totals"}
    assert max(totals(clean).values()) == 2
