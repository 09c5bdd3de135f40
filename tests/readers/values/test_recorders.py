import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.readers.support import SEEDED
from voltine.readers.values.recorders import recorder_codes


def codes(*texts, uses=None):
    uses = np.ones(len(texts), int) if uses is None else np.array(uses, int)
    return recorder_codes(pd.Series(texts, dtype=object), uses).tolist()


@pytest.mark.parametrize(
    "spellings",
    [
        ["John Smith", "JOHN  SMITH ", "Smith, John", "Dr. John Smith", "J. Smith", "Smith J", "Smith, J.", "J.Smith"],
        ["John Smith", "John Smith et al.", "Smith, Dr John", "John Smith, PhD", "John Smith & anon"],
        ["Zoë O\u2019Brien", "zoe o'brien", "Mrs Zoe OBrien"],
        ["Søren Müller", "Soren Muller", "MÜLLER, S."],
        ["John Alan Smith", "John A. Smith", "J.A. Smith", "JA Smith", "Smith JA", "Smith, John A.", "J Smith"],
        ["Jan van der Berg", "van der Berg, Jan", "J. van der Berg", "Berg, Jan van der", "van der Berg J"],
        ["Ann Smith-Jones", "Ann Smith Jones", "Smith-Jones, Ann", "Smith-Jones, A."],
        ["John Smith Jr", "John Smith, Jr.", "Smith, John, Jnr"],
        ["R0001", "r0001", " R 0001"],
        ["https://orcid.org/0000-0002-1825-009X", "0000-0002-1825-009x", "http://orcid.org/0000-0002-1825-009X/"],
    ],
)
def test_spellings_of_one_person_share_a_code(spellings):
    assert codes(*spellings) == [0] * len(spellings)


@pytest.mark.parametrize(
    "people",
    [
        ["John Smith", "Jane Smith", "J. Smith", "Smith", "John Smith Jr"],
        ["John Smith", "J. A. Smith", "Jo Smith"],
        ["R0001", "R0002", "R001", "obsr123", "obsr1234", "1-23", "12-3", "0", "BC/123", "BC/124"],
        ["jane_doe7", "jane_doe", "janedoe7", "jane.doe", "Jane Doe", "anon17", "anon18"],
        ["jane+moths@example.org", "jane+birds@example.org", "jane@example.org", "jane@example.com"],
        ["https://orcid.org/0000-0002-1825-0097", "https://orcid.org/0000-0002-1825-0098"],
        ["https://example.org/people/ann", "https://example.org/people/bob"],
        ["王 伟", "王 芳", "伟 王", "Иван Петров"],
    ],
)
def test_different_people_have_different_codes(people):
    assert sorted(codes(*people)) == list(range(len(people)))


@pytest.mark.parametrize(
    "text",
    ["", " ", None, np.nan, "Anon.", "ANONYMOUS", "unknown", "Name withheld", "n/a", "?", "-", "Unknown recorder"],
)
def test_a_text_that_names_nobody_has_no_code(text):
    assert codes(text, "R1") == [-1, 0]


@pytest.mark.parametrize(
    "party",
    [
        *(f"A Smith{mark}B Jones" for mark in [" & ", " and ", "; ", "|", " + ", "+", "/", " / ", ", ", " &amp; "]),
        "Bob Jones & Ann Smith",
        "Smith, A.; Jones, B.",
        "Smith, A., Jones, B.",
        "Smith, Ann, Jones, Bob",
        "Smith, A. & Jones, B. et al.",
        "Smith A, Jones B",
        "C Brown, B Jones and A Smith",
    ],
)
def test_a_party_is_credited_to_its_busiest_member(party):
    ann, _, together = codes("Ann Smith", "Bob Jones", party, uses=[9, 2, 1])
    assert together == ann
    _, bob, together = codes("Ann Smith", "Bob Jones", party, uses=[2, 9, 1])
    assert together == bob


@pytest.mark.parametrize("party", ["Ann and Bob Smith", "Bob & Ann Smith", "A. & B. Smith", "Smith, B. & A."])
def test_a_couple_shares_a_surname(party):
    assert codes("Ann Smith", "Bob Smith", party, uses=[9, 2, 1]) == [0, 1, 0]
    assert codes("Ann Smith", "Bob Smith", party, uses=[2, 9, 1]) == [0, 1, 1]


def test_records_made_in_company_count_and_a_tie_goes_by_name():
    assert codes("R1", "R2", "R1 & R2", "R2/R3", uses=[3, 1, 1, 5]) == [0, 1, 1, 1]
    assert codes("R2", "R1", "R2, R1") == [1, 0, 0]


def test_no_texts_give_no_codes():
    found = recorder_codes(pd.Series([], dtype=object), np.array([], int))
    assert found.dtype == np.int32
    assert len(found) == 0


def test_an_error_quotes_no_name():
    with pytest.raises(ValueError, match="one for each") as caught:
        codes("John Smith", uses=[1, 2])
    assert "Smith" not in str(caught.value)


PIECES = ["John", "Jane", "J", "A.", "JA", "Smith", "Jones", "van", "Jr", "Dr", "R01", "anon", "et al.", "é", *",&;/+"]
TEXTS = st.lists(st.sampled_from(PIECES), max_size=6).map(" ".join) | st.text(max_size=12)
COLUMNS = st.dictionaries(TEXTS, st.integers(0, 5), max_size=12)


@SEEDED
@given(COLUMNS, st.randoms())
def test_codes_have_no_gaps_and_ignore_the_order_of_the_texts(column, random):
    found = dict(zip(column, codes(*column, uses=list(column.values())), strict=True))
    used = set(found.values()) - {-1}
    assert used == set(range(len(used)))
    shuffled = random.sample(list(column), len(column))
    assert codes(*shuffled, uses=[column[text] for text in shuffled]) == [found[text] for text in shuffled]


@SEEDED
@given(st.lists(st.lists(st.sampled_from(PIECES), max_size=6).map(" ".join), max_size=8))
def test_case_and_spacing_change_no_code(texts):
    assert codes(*(f" {text.upper().replace(' ', '  ')} " for text in texts)) == codes(*texts)


@SEEDED
@given(st.permutations(["Ann Smith", "B. Jones", "R01", "jane_doe7"]), st.sampled_from([" & ", "; ", ", ", " / "]))
def test_the_order_of_a_party_does_not_matter(members, mark):
    found = codes("Bob Jones", mark.join(members))
    assert found == [0, 0]


@pytest.mark.slow
def test_a_hundred_thousand_namesakes_stay_apart():
    letters = str.maketrans("0123456789", "aeioubcdfg")
    texts = [f"Jan{number:05d} Smith".translate(letters) for number in range(50_000)]
    texts += [f"obsr{number}" for number in range(49_999)]
    assert len(set(codes(*texts, "J. Smith"))) == 100_000
