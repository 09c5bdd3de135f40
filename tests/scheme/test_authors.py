"""Names with and without their authors."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.readers.support import SEEDED, detected, dropped, records, table
from voltine.scheme.names import name_key, plain_name, species_names
from voltine.scheme.taxa import parent_species, sensitive_names

AUTHORS = [
    *("L.", "L.f.", "L. f.", "DC.", "Hook.f.", "Hook. f. & Thomson", "(L.) Crantz", "(L.) L.", "Ruiz & Pav."),
    *("(Huds.) P.Beauv. ex J.Presl & C.Presl", "Á.Löve & D.Löve", "(Fr. : Fr.) Quél.", "d'Urv.", "L'Hér."),
    *("(Miller) Druce", "Waldst. et Kit.", "Čelak.", "Rchb.f. ex Soó", "(Pers.) de Bary", "Sm., nom. illeg."),
    *("M.W.Chase et al.", "(L.) Kuntze, 1891", "(Linnaeus, 1758)"),
]
TAXA = [
    *("Herba prima{}", "Herba prima{} subsp. minor{}", "Herba prima{} subsp. prima", "Herba prima{} var. minor{}"),
    *("Herba prima{} f. minor{}", "Herba prima{} subsp. minor{} var. alba{}", "Herba prima{} agg.", "Herba × prima{}"),
    *("Herba prima{} s.l.", "Herba prima{} s.str.", "Herba prima{} × H. secunda{}", "Herba prima{} x tertia{}"),
    *("Herba prima{} 'Alba'", "Herba prima auct. non L.", "Herba prima sensu Sm.", "Herba prima sensu Hook.f."),
]


def read(*names, **options):
    return records(table("species,gridref,date", *(f'"{name}",SP1010,2020-04-01' for name in names)), **options)


def shown(*names, synonyms=None):
    return species_names(list(names), [1] * len(names), synonyms or {})


def test_six_plants_with_and_without_authors_are_six_species():
    authors = {"prima": "L.", "secunda": "Miller", "tertia": "(L.) Crantz", "quarta": "Hook.f."}
    authors |= {"quinta": "Ruiz & Pav.", "sexta": "Linnaeus"}
    plain = [f"Herba {epithet}" for epithet in authors]
    clean = read(*plain, *(f"Herba {epithet} {author}" for epithet, author in authors.items()))
    assert detected(clean) == sorted(plain)
    assert clean.ledger.warnings == []
    assert "the last word of 'Herba secunda Miller' is taken for the author" in " ".join(clean.ledger.guesses)


@pytest.mark.parametrize("author", AUTHORS)
def test_an_author_is_no_part_of_the_name(author):
    assert plain_name(f"Herba prima {author}") == "Herba prima"


@SEEDED
@given(st.lists(st.sampled_from(["", *(f" {author}" for author in AUTHORS)]), min_size=3, max_size=3))
def test_authors_neither_split_a_taxon_nor_join_two(authors):
    plain = [taxon.format("", "", "") for taxon in TAXA]
    assert shown(*plain, *(taxon.format(*authors) for taxon in TAXA)) == plain * 2


@pytest.mark.parametrize(
    "names",
    [
        ["Great spotted Woodpecker", "Great spotted Cuckoo"],
        ["Grote groene Sabelsprinkhaan", "Grote groene Wants"],
        ["Bombus lucorum", "Bombus lucorum Complex"],
        ["Bombus lucorum", "Bombus lucorum Agg."],
        ["Pieris napi", "Pieris napi Female"],
        ["Pieris napi", "Pieris napi Britannica"],
        ["Pieris napi", "Pieris napi A"],
        ["Pieris napi", "Pieris napi (Orkney)"],
        ["Pieris napi", "Pieris napi Orkney", "Pieris napi Skye"],
    ],
)
def test_other_words_after_a_name_are_not_authors(names):
    assert shown(*names) == names


def test_the_config_can_keep_a_surname_apart_or_rename_both():
    names = ("Herba prima", "Herba prima Miller")
    assert shown(*names, synonyms={"Herba prima Miller": []}) == list(names)
    assert shown(*names, synonyms={"Herba nova": ["Herba prima"]}) == ["Herba nova"] * 2


def test_a_hybrids_sign_may_be_a_letter():
    assert len({name_key(f"Mentha {sign}piperita L.") for sign in ("×", "× ", "x ")}) == 1


def test_a_variety_with_authors_has_its_species_and_shares_its_sensitivity():
    variety = "Herba prima (L.) Crantz var. alba Hook.f."
    assert parent_species(variety) == "Herba prima"
    assert sensitive_names(["Herba prima L.f."], {}, [variety, "Herba secunda"]) == [variety]


def test_a_sensitive_name_with_a_surname_hides_the_name_that_it_joins():
    assert sensitive_names(["Herba prima De Candolle"], {}, ["Herba prima", "Herba secunda"]) == ["Herba prima"]


def test_a_genus_with_its_author_is_above_species_rank():
    assert dropped(read("Herba F.H.Wigg.", "Herba prima", "Herba secunda")) == {2: "above species rank"}
