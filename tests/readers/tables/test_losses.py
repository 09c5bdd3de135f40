"""Warnings of large losses, the remedies that they advise, and the verdict of `voltine check`."""

import re

import pytest
import yaml
from hypothesis import given
from hypothesis import strategies as st

from tests.readers.support import SEEDED, counts, records, table
from voltine.assessment.red_list.records import by_species
from voltine.commands.check import VERDICT, WARNINGS, inspect
from voltine.config import parse
from voltine.errors import InputError
from voltine.scheme.season import Season
from voltine.store.packing import pack, unpack

HEADER = "species,gridref,date"
YEARS = (2018, 2019, 2020)


def sightings(of_months, end="", species="A", square="TL2181"):
    """Rows in each of three years, with so many in each month."""
    return [
        f"{species},{square},{year}-{month:02}-{day + 1:02}{end}"
        for year in YEARS
        for month, n_days in of_months.items()
        for day in range(n_days)
    ]


def checked(**config):
    return dict(inspect(parse(config)))


def advised(warning):
    """The last setting that a warning spells out."""
    return yaml.safe_load(re.findall(r"`([\w.]+: [^`]+)`", warning)[-1])


def test_a_northern_season_on_southern_records_is_named_before_the_cells_that_it_thins():
    lone = [f"B,TL{cell}81,2019-08-01" for cell in range(30, 90)]
    found = checked(records=table(HEADER, *sightings({8: 2, 9: 2, 10: 12}), *lone))
    season, years = found[WARNINGS]
    assert season.startswith("Records: 33% of the rows are left out as 'out of season'")
    assert "does not fit" in season
    assert advised(season) == {"season": {"start": "08-01", "end": "10-31"}}
    assert "`occupancy.min_years`" in years


@SEEDED
@given(first=st.sampled_from([1, 2, 8, 9, 10, 11, 12]), n_months=st.integers(4, 12), is_counted=st.booleans())
def test_the_advised_season_keeps_the_rows(first, n_months, is_counted):
    months = {(first + later - 1) % 12 + 1: 2 for later in range(n_months)}
    path = table("species,site,date,count" if is_counted else f"{HEADER},count", *sightings(months, ",1"))
    read = counts if is_counted else records
    try:
        (warning,) = read(path).ledger.losses()
    except InputError as error:
        warning = str(error)
    assert read(path, season=Season(**advised(warning)["season"])).ledger.dropped().empty


def test_a_misplaced_season_is_named_though_the_loss_is_modest():
    (warning,) = records(table(HEADER, *sightings({8: 10, 9: 10, 10: 3}))).ledger.losses()
    assert "13% of the rows are left out as 'out of season'" in warning


def test_the_fringes_of_a_northern_season_raise_no_alarm():
    months = {2: 1, 3: 4, 4: 7, 5: 10, 6: 12, 7: 15, 8: 12, 9: 7, 10: 5, 11: 1}
    coarse = sightings({6: 8}, square="TL28")
    assert records(table(HEADER, *sightings(months), *coarse)).ledger.losses() == []


def test_week_numbers_beyond_the_season_are_named():
    path = table("site,year,week,species,count", *(f"1,2019,{week},A,1" for week in range(1, 27)))
    (warning,) = counts(path, season=Season("04-01", "06-30")).ledger.losses()
    assert "The `season` has weeks 1 to 13. Remove it" in warning
    assert counts(path).ledger.dropped().empty


def test_each_large_cause_is_named_and_no_small_one():
    rows = [*sightings({5: 20}, ",accepted"), *sightings({6: 10}, ",rejected"), "A,,2019-05-01,accepted"]
    rows += sightings({7: 8}, ",accepted", square="TL28")
    losses = records(table(f"{HEADER},verification", *rows)).ledger.losses()
    assert [re.search("'(.+?)'", loss)[1] for loss in losses] == ["rejected by a verifier", "imprecise location"]


@pytest.mark.parametrize(("column", "cell"), [("precision", 2000), ("uncertainty", 2000), ("uncertainty", 30_000)])
def test_the_advised_resolution_keeps_the_imprecise_rows(column, cell):
    path = table(f"{HEADER},{column}", *sightings({5: 5}, ",10"), *sightings({6: 5}, f",{cell}"))
    (warning,) = records(path).ledger.losses()
    assert records(path, resolution=advised(warning)["grid.resolution"]).ledger.dropped().empty


@pytest.mark.parametrize(
    ("column", "kept", "lost", "given", "remedy"),
    [
        ("captive", "no", "yes", {}, {"columns": {"captive": None}}),
        ("verification", "accepted", "pending", {"unconfirmed": "drop"}, {"unconfirmed": "keep"}),
    ],
)
def test_a_filters_remedy_keeps_its_rows(column, kept, lost, given, remedy):
    path = table(f"{HEADER},{column}", *sightings({5: 5}, f",{kept}"), *sightings({6: 5}, f",{lost}"))
    (warning,) = records(path, **given).ledger.losses()
    assert advised(warning) == remedy
    assert records(path, **remedy).ledger.dropped().empty


def test_a_genus_can_be_kept_as_advised():
    rows = sightings({5: 5}, ",species", "Pieris napi") + sightings({6: 5}, ",genus", "Pieris")
    path = table(f"{HEADER},rank", *rows)
    (warning,) = records(path).ledger.losses()
    assert "`Pieris agg.: [Pieris]`" in warning
    assert records(path, synonyms={"Pieris agg.": ["Pieris"]}, **advised(warning)).ledger.dropped().empty


MANY = sightings(dict.fromkeys(range(4, 10), 25))


def test_a_species_that_loses_most_of_its_rows_is_named_unless_it_is_sensitive():
    path = table(HEADER, *MANY, *sightings({6: 1}, species="Rara"), *sightings({6: 12}, species="Rara", square="TL28"))
    ledger = records(path).ledger
    (warning,) = ledger.losses()
    assert "most of the rows of Rara (92%) are left out as 'imprecise location'" in warning
    ledger.tallies[0].sensitive = ledger.tallies[0].species == "Rara"
    assert ledger.public().losses() == []


def test_a_file_that_loses_most_of_its_rows_is_named():
    paths = [table(HEADER, *MANY), table(HEADER, *sightings({6: 12}, square=""), name="kent.csv")]
    (warning,) = records(paths).ledger.losses()
    assert "most of the rows of kent.csv (100%) are left out as 'no location'" in warning


def test_the_losses_of_all_sources_come_before_other_warnings():
    walks = table("site,date,species,count,stage", "1,2019-05-01,A,1,adult", "1,2019-05-08,A,1,larva")
    found = checked(counts=walks, records=table(HEADER, *sightings({5: 5, 12: 5})))
    assert "'out of season'" in found[WARNINGS][0]
    assert "not adults" in found[WARNINGS][1]


def test_check_withholds_its_approval_when_no_cell_has_enough_years():
    path = table(HEADER, "A,TL2181,2019-05-01", "B,TL2181,2020-05-01")
    (verdict,) = checked(records=path)[VERDICT]
    assert verdict.startswith("No row of the records table is kept")
    assert "can be used" not in verdict
    assert advised(verdict) == {"occupancy.min_years": 2}
    assert "No row" not in checked(records=path, occupancy={"min_years": 2})[VERDICT][0]


WALKS = [f"{site},{year}-06-{day:02}" for site in range(6) for year in YEARS for day in range(1, 29, 7)]


def walked(count):
    return table("site,date,species,count", *(f"{walk},A,{count}" for walk in WALKS))


def repeated(count):
    return {"path": table("species,site,visit,count,wind", f"A,1,1,{count},2", f"A,1,2,{count},3")}


@pytest.mark.parametrize(
    ("settings", "message"),
    [({"detection": "~ rain"}, "rain"), ({"abundance": "~ wind"}, "changes within"), ({"upper": 2}, "upper")],
)
def test_check_refuses_an_n_mixture_model_that_would_stop_the_run(settings, message):
    with pytest.raises(InputError, match=message):
        checked(nmixture=repeated(3) | settings)


def test_check_refuses_a_survival_formula_that_would_stop_the_run():
    with pytest.raises(InputError, match="mixes time or age"):
        checked(counts=walked(3), abundance={"curve": "stopover", "survival": "~ age:north"})


def test_check_refuses_the_bayesian_model_without_its_sampler(monkeypatch):
    monkeypatch.setattr("voltine.analyses.bayesian.find_spec", lambda name: None)
    with pytest.raises(InputError, match="needs NumPyro"):
        checked(records=table(HEADER, *sightings({5: 5})), bayesian={})


def test_stored_records_without_a_presence_have_an_empty_range():
    clean = records(table(f"{HEADER},count", *sightings({5: 5}, ",0")))
    (own,) = by_species(unpack(pack(clean.located)), clean.located_species).values()
    assert len(own.select(own.is_inside)) == 0


@pytest.mark.parametrize(
    ("config", "cause"),
    [
        (lambda: {"counts": walked(0)}, "No species has enough data for an abundance index"),
        (lambda: {"counts": {"path": walked(3), "sites": table("site,gridref", "x,TL2181")}}, "No row of the sites"),
        (lambda: {"records": table(f"{HEADER},count", *sightings({5: 5}, ",0"))}, "No species has enough data"),
        (lambda: {"counts": walked(0), "dynamic": {}}, "Every one of the counts is 0"),
        (lambda: {"nmixture": repeated(0)}, "Every one of the repeated counts is 0"),
        (lambda: {"counts": walked(3), "records": table(HEADER, "A,TL2181,2019-05-01")}, "No row of the records"),
    ],
    ids=["only zeros", "other sites", "only absences", "dynamic", "nmixture", "one source of two"],
)
def test_check_withholds_its_approval_of_a_source_that_gives_nothing(config, cause):
    (verdict,) = checked(**config())[VERDICT]
    assert cause in verdict
    assert "can be used" not in verdict


def test_check_approves_of_sound_counts():
    assert checked(counts=walked(3))[VERDICT][0].startswith("The inputs and the config can be used")
