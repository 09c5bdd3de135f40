import numpy as np
import pytest

from tests.readers.support import counts, table
from voltine import InputError
from voltine.config.tables import Counts
from voltine.readers.tables.counts.clean import read_counts
from voltine.scheme.season import Season

WALKS = [f"{year}-{month:02}-{day:02}" for year in range(2015, 2021) for month in (5, 6, 7) for day in (1, 8, 15, 22)]


def with_column(name, first, second):
    return table(f"site,date,species,count,{name}", f"A,2020-05-01,S,1,{first}", f"A,2020-05-08,S,1,{second}")


@pytest.mark.parametrize(
    ("name", "first", "second"),
    [("length_m", 500, 2000), ("Transect length (km)", 0.5, 2), ("length", "500 m", "2 km")],
)
def test_a_length_is_used_in_any_unit(name, first, second):
    clean = counts(with_column(name, first, second))
    assert clean.effort.tolist() == [0.5, 2]
    assert clean.kilometres.tolist() == [0.5, 2]
    assert counts(with_column(name, first, second), effort="none").effort is None


def test_a_duration_is_warned_about_until_it_is_named():
    path = with_column("Duration (min)", 15, 45)
    clean, named = counts(path), counts(path, effort="duration min")
    assert clean.effort is None
    assert "'Duration (min)' looks like effort" in clean.ledger.warnings[-1]
    assert named.effort.tolist() == [15, 45]
    assert [one for one in named.ledger.warnings if "effort" in one] == []
    assert np.isnan(named.kilometres).all()


@pytest.mark.parametrize("length", [0, -5])
def test_an_impossible_length_is_refused(length):
    with pytest.raises(InputError, match=r"line 3, column 'length_m': an effort of -?\d is not possible"):
        counts(with_column("length_m", 500, length))


def test_a_named_effort_must_exist():
    with pytest.raises(InputError, match="names 'area'"):
        counts(with_column("length_m", 500, 600), effort="area")


def test_a_sites_sections_add_up_to_its_length():
    sites = table("site,section,section_length", "A,1,300", "A,2,300")
    clean = counts(table("site,date,species,count", "A,2020-05-01,S,1"), sites=sites)
    assert clean.kilometres.tolist() == [0.6]
    assert clean.effort is None


def section_effort(clean, code=0):
    by_visit = np.zeros(len(clean.visits))
    own, sections = (rows[rows["species"] == code] for rows in (clean.counts, clean.by_section))
    by_visit[own["visit"]] = own["count"]
    return clean.routes.effort(by_visit, np.bincount(sections["section"], sections["count"], len(clean.routes.site)))


def test_a_new_section_counts_by_its_share_of_the_species():
    rows = [
        f"A,{date},{section},S,{count * (date[5:7] > '05')}"
        for date in WALKS
        for section, count in ((1, 10), (2, 30))
        if section == 1 or date > "2018"
    ]
    effort = section_effort(counts(table("site,date,section,species,count", *rows)))
    np.testing.assert_allclose(effort[[0, -1]], [0.25, 1], atol=0.002)


def test_without_zeros_a_blank_section_is_closed_only_if_many_species_show_it():
    def read(species):
        rows = [
            f"A,{date},{section},{name},3"
            for date in WALKS
            for section in (1, 2)
            for name in species
            if section == 1 or date < "2018"
        ]
        return counts(table("site,date,section,species,count", *rows))

    many, one = read("PQRST"), read("P")
    np.testing.assert_allclose(section_effort(many)[[0, -1]], [1, 0.5], atol=0.002)
    assert one.routes is None
    assert "too few species to tell" in one.ledger.warnings[-1]


def test_a_visits_table_says_which_sections_were_walked():
    visits = table("site,date,section,length", "A,2020-05-01,1,100", "A,2020-05-01,2,300", "A,2020-05-08,1,100")
    clean = counts(table("site,date,species,count", "A,2020-05-01,S,4"), visits=visits)
    np.testing.assert_allclose(clean.kilometres, [0.4, 0.1])
    np.testing.assert_allclose(section_effort(clean), [1, 0.25])
    assert clean.ledger.dropped().empty


def test_totals_sit_beside_weekly_counts_in_one_list_or_under_their_own_key():
    weekly, totals = (
        table("site,date,species,count", "A,2020-05-01,S,4"),
        table("site,year,species,count", "B,2019,s,70", "B,2020,T,"),
    )
    for clean in (counts([weekly, totals]), counts(weekly, totals=totals)):
        assert clean.species == ["S"]
        assert clean.annual.tolist() == [False, True]
        assert clean.counts["count"].tolist() == [4, 70]
        assert clean.ledger.summary()["rows"].sum() == 3


def test_visits_with_an_unknown_date_column_are_not_taken_for_totals():
    with pytest.raises(InputError, match="not annual totals"):
        counts(table("site,year,Tag,species,count", "A,2020,100,S,4", "A,2020,107,S,6"))


def regions(*rows):
    source = Counts(
        path=table("site,year,species,count", "A,2020,S,4", "B,2020,S,4"), sites=table("site,Scheme ID", *rows)
    )
    return read_counts(
        source, season=Season(), season_given=False, synonyms={}, crs=None, region_columns=("scheme id",)
    ).regions


def test_a_region_column_is_text():
    assert regions("A,NA", "B,007")["scheme id"].tolist() == ["NA", "007"]


@pytest.mark.parametrize(
    ("rows", "message"), [(["A,N", "B,"], "line 3.*'B' has no region"), (["A,N", "A,S"], "in two regions")]
)
def test_a_faulty_region_column_is_refused(rows, message):
    with pytest.raises(InputError, match=message):
        regions(*rows)


def test_a_missing_column_of_regions_names_both_keys_that_can_ask_for_it():
    source = Counts(path=with_column("soil", "clay", "clay"))
    with pytest.raises(InputError, match=r"'habitat', which `regions.column` or `abundance.trend_by` names.*: soil"):
        read_counts(source, season=Season(), season_given=False, synonyms={}, crs=None, region_columns=("habitat",))
