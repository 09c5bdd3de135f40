"""Guesses about counts that need evidence in the rows, and one scheme written in many layouts."""

import io
import zipfile

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.stats import norm

import voltine
from tests.readers.support import SEEDED, counts, dropped, file, table, totals
from voltine.errors import InputError
from voltine.scheme.season import Season

SPECIES = ["Pieris napi", "Aglais io"]
WALK = ["site", "date"]


def scheme(seed=0):
    """Walked on Thursdays, so that a calendar week names the same day."""
    random = np.random.default_rng(seed)
    rows = pd.MultiIndex.from_product(
        [list("abcdef"), [2018, 2019], range(15, 38), SPECIES], names=["site", "year", "week", "species"]
    ).to_frame(index=False)
    rows["date"] = pd.to_datetime(rows["year"].astype(str) + rows["week"].map("-{}-4".format), format="%G-%V-%u")
    return rows.assign(count=random.poisson(60 * norm.pdf(rows["week"], 24 + 3 * (rows["species"] == SPECIES[0]), 3)))


def csv(frame):
    return file(frame.to_csv(index=False))


def full(rows):
    return rows[[*WALK, "species", "count"]]


def positive(rows):
    return full(rows).query("count > 0")


def with_markers(rows, **marker):
    empty = rows.groupby(WALK, as_index=False)["count"].sum().query("count == 0")
    return pd.concat([positive(rows), empty.assign(**marker)])


def halves(rows, column, names):
    half = rows["count"] // 2
    return pd.concat(
        [
            full(rows).assign(**{column: name, "count": part})
            for name, part in zip(names, (half, rows["count"] - half), strict=True)
        ]
    )


def wide(rows):
    return rows.pivot(index=WALK, columns="species", values="count").reset_index()


def events(rows):
    rows = rows.assign(eventID=rows.groupby(WALK).ngroup())
    walks = rows.drop_duplicates("eventID")[["eventID", *WALK]].set_axis(["eventID", "locationID", "eventDate"], axis=1)
    found = rows.query("count > 0")[["eventID", "species", "count"]]
    return walks, found.set_axis(["eventID", "scientificName", "individualCount"], axis=1)


def archive(walks, found):
    def described(tag, kind, key, frame):
        fields = "".join(f'<field index="{at}" term="dwc/terms/{name}"/>' for at, name in enumerate(frame))
        files = f"<files><location>./{kind}.txt</location></files>"
        return f'<{tag} rowType="dwc/terms/{kind}" ignoreHeaderLines="1">{files}<{key} index="0"/>{fields}</{tag}>'

    with zipfile.ZipFile(content := io.BytesIO(), "w") as packed:
        parts = described("core", "Event", "id", walks) + described("extension", "Occurrence", "coreid", found)
        packed.writestr("meta.xml", f"<archive>{parts}</archive>")
        packed.writestr("Event.txt", walks.to_csv(index=False))
        packed.writestr("Occurrence.txt", found.to_csv(index=False))
    return file(content.getvalue())


def nested_archive(rows):
    walks, found = events(rows)
    sections = pd.DataFrame(
        {"eventID": walks["eventID"].map("{}s".format), "parentEventID": walks["eventID"].astype(str)}
    )
    return archive(
        pd.concat([walks, sections.assign(locationID="s1")]), found.assign(eventID=found["eventID"].map("{}s".format))
    )


LAYOUTS = {
    "visits table": lambda rows: counts(csv(positive(rows)), visits=csv(rows[WALK].drop_duplicates())),
    "NA marks empty walks": lambda rows: counts(csv(with_markers(rows, species="NA", count="NA"))),
    "words mark them": lambda rows: counts(csv(with_markers(rows, species="No butterflies seen"))),
    "a species' zero marks them": lambda rows: counts(csv(with_markers(rows, species=SPECIES[0]))),
    "sexes": lambda rows: counts(csv(halves(rows, "Sex", "fm"))),
    "sections under another name": lambda rows: counts(csv(halves(rows, "Teilstrecke", [1, 2]))),
    "entered twice": lambda rows: counts(csv(pd.concat([full(rows)] * 2))),
    "calendar weeks": lambda rows: counts(csv(rows.drop(columns="date"))),
    "a date beside weeks": lambda rows: counts(
        csv(rows.assign(week=rows["week"] // 2).rename(columns={"date": "WalkDate"}))
    ),
    "day of year": lambda rows: counts(
        csv(rows.assign(doy=rows["date"].dt.day_of_year).drop(columns=["date", "week"]))
    ),
    "a column per species": lambda rows: counts(csv(wide(rows).assign(temperature=17))),
    "with a total and blanks": lambda rows: counts(
        csv(wide(rows).assign(Total=lambda one: one[SPECIES].sum(axis=1)).replace(0, ""))
    ),
    "events and occurrences": lambda rows: counts(csv(events(rows)[1]), visits=csv(events(rows)[0])),
    "event core": lambda rows: counts(archive(*events(rows))),
    "nested events": lambda rows: counts(nested_archive(rows)),
    "larvae": lambda rows: counts(
        csv(pd.concat([full(rows).assign(stage="Imago"), positive(rows).assign(stage="Larvae")])), life_stages=["adult"]
    ),
    "both names": lambda rows: counts(
        csv(
            full(rows).assign(
                latin=rows["species"],
                species=rows["species"].map(dict(zip(SPECIES, ["White", "Peacock"], strict=True))),
            )
        )
    ),
    "BeeWalk": lambda rows: counts(
        csv(
            halves(rows, "flower_visited", ["Bramble", "Clover"]).set_axis(
                ["SiteName", "StartDate", "latin", "TotalCount", "flower_visited"], axis=1
            )
        )
    ),
    "PollardBase": lambda rows: counts(
        csv(
            full(rows).rename(columns={"count": "Total"}).assign(Route="Main", **{"Taxon as reported": rows["species"]})
        )
    ),
}


def analysed(clean, species):
    """Each walk's count, as the models would get it."""
    own = clean.counts[clean.counts["species"] == clean.species.index(species)].set_index("visit")["count"]
    return clean.visits[["site", "year", "week"]].assign(
        count=own.reindex(clean.visits.index, fill_value=np.nan if clean.zeros_listed else 0)
    )


@pytest.mark.parametrize("layout", LAYOUTS)
@settings(SEEDED, max_examples=3)
@given(st.integers(0, 1000))
def test_every_layout_gives_the_same_index(layout, seed):
    rows = scheme(seed)
    plain, other = (analysed(clean, SPECIES[0]) for clean in (counts(csv(full(rows))), LAYOUTS[layout](rows)))
    pd.testing.assert_frame_equal(plain, other, check_dtype=False)
    indices = [voltine.abundance_index(one, replicates=0).index["index"] for one in (plain, other)]
    np.testing.assert_allclose(*indices)


def test_zeros_that_are_listed_in_only_some_years_stop_the_run():
    rows = full(scheme())
    path = csv(rows[(rows["count"] > 0) | (rows["date"].dt.year == 2019)])
    with pytest.raises(InputError, match=r"`counts\.zeros`"):
        counts(path)
    assert not counts(path, zeros="implied").zeros_listed


@pytest.mark.parametrize(
    ("rows", "key"),
    [
        (lambda rows: halves(rows, "x", "ab").drop(columns="x"), "counts.repeats"),
        (lambda rows: halves(rows, "start_time", ["10:00", "14:00"]), "visit: start_time"),
        (
            lambda rows: positive(rows).loc[lambda one: one.index.repeat(one["count"])].assign(count=1),
            "each individual",
        ),
        (lambda rows: full(rows).assign(count=rows["count"] / 2), "fractions"),
        (lambda rows: wide(rows).assign(Bewoelkung=3), "species_columns"),
        (lambda rows: wide(rows).assign(Total=7), "do not add up"),
        (lambda rows: full(rows).set_axis([*WALK, "Art", "Antal"], axis=1).assign(Vind=0), "a column for count"),
        (lambda rows: rows.drop(columns="date").assign(OpenDate="2001-06-13"), "not in the row's year"),
    ],
)
def test_two_readings_that_differ_stop_the_run(rows, key):
    with pytest.raises(InputError, match=key):
        counts(csv(rows(scheme())))


def test_repeats_can_be_walks():
    clean = counts(table("site,year,week,species,count", "a,2010,1,A,3", "a,2010,1,A,5"), repeats="visits")
    assert len(clean.visits) == 2
    assert clean.counts["count"].tolist() == [3, 5]


@pytest.mark.parametrize(
    ("rows", "warning"),
    [
        (lambda rows: positive(rows.query(f"species == '{SPECIES[0]}'")), "counts.visits"),
        (lambda rows: halves(rows, "life_stage", ["Adult", "Egg"]), "counts.life_stages"),
        (lambda rows: full(rows).assign(SecondDate="2019-06-13"), "'SecondDate' is not used"),
        (lambda rows: full(rows).assign(date=rows["date"] + pd.Timedelta(days=90)), "of the individuals are left out"),
    ],
)
def test_a_doubt_is_a_warning(rows, warning):
    assert warning in " ".join(counts(csv(rows(scheme()))).ledger.all_warnings())
    assert counts(csv(full(scheme()))).ledger.all_warnings() == []


def test_routes_within_a_site_are_transects():
    path = table("site,route,date,species,count", "a,N,2010-04-03,A,1", "a,S,2010-04-03,A,1", "a,S,2010-04-09,A,0")
    assert totals(counts(path)) == {("A", "a / N", 2010, 3): 1, ("A", "a / S", 2010, 3): 1, ("A", "a / S", 2010, 9): 0}
    assert totals(counts(path, columns={"route": None})) == {("A", "a", 2010, 3): 2, ("A", "a", 2010, 9): 0}
    with pytest.raises(InputError, match="route: NAME"):
        counts(path, sites=table("site,gridref", "a,TL2181"))


def test_weeks_that_could_be_either_need_the_key():
    path = table("site,year,week,species,count", *(f"a,2015,{week},A,1" for week in range(1, 53)))
    with pytest.raises(InputError, match=r"`counts\.weeks`"):
        counts(path, season=Season())
    assert set(dropped(counts(path, season=Season(), weeks="calendar"))) == {*range(2, 15), *range(41, 54)}


def test_annual_totals_may_have_a_column_per_year():
    clean = counts(table("site,species,2001,2002", "a,A,3,", "b,A,0,4"))
    assert totals(clean) == {("A", "a", 2001, 0): 3, ("A", "b", 2001, 0): 0, ("A", "b", 2002, 0): 4}


def test_errors_show_the_nested_keys():
    path = table("site,date,species,count", "a,2010-04-03,A,1")
    with pytest.raises(InputError, match=r"visits: \{path: FILE, columns: \{site"):
        counts(path, visits=table("Nr,date", "a,2010-04-03"))
    sites = table("site,transect_lon,transect_lat", "a,4000000,3100000")
    with pytest.raises(InputError, match=r"sites: \{path: FILE, crs"):
        counts(path, sites=sites)
    assert counts(path, sites={"path": sites, "crs": "EPSG:3035"}).sites["x"].tolist() == [4_000_000]


def test_exponents_in_a_species_column_and_units_in_a_covariate_are_read():
    clean = counts(
        table("site,date,Aglais io,Pieris napi,altitude", "a,2010-04-03,1.2E+03,0,25 m", "b,2010-04-03,0,1,7 m")
    )
    assert clean.counts["count"].tolist() == [1200, 0, 0, 1]
    assert clean.sites["altitude"].tolist() == [25, 7]
