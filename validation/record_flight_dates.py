"""How well flight dates from records recover known dates, and whether they follow the recorders.

    python -m validation.record_flight_dates simulated [CASE ...]
    python -m validation.record_flight_dates spread SHARED
    python -m validation.record_flight_dates ukbms SHARED
    python -m validation.record_flight_dates shuffled RESULTS

`simulated` has communities of 20 species over 20 years, of which half advance by 5 days a decade. `spread` takes the
scenario of that name, whose simulator was written apart from Voltine's and whose dates never move. `ukbms` turns
real transect walks into a few visits with presence or absence, and compares their dates with those of the full counts.
`shuffled` deals the cell-years of a finished run to other cells and years, so that any trend or slope is false.
"""

import subprocess
import sys
import tempfile
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.ndimage import gaussian_filter
from scipy.special import expit

import voltine
from validation.arguments import Parser
from voltine.occupancy.flight_dates.analysis import analyse_flight_dates
from voltine.occupancy.flight_dates.fair_visits import fair_visits
from voltine.occupancy.flight_dates.visits import Places, Repeats
from voltine.scheme.surveyed_years import SurveyedYears
from voltine.store.folder import ResultFolder
from voltine.store.tables import read_table
from voltine.store.work.records import Recorded

SEEDS = (1, 2, 3)
COMMUNITIES = 5
YEARS = np.arange(2001, 2021)
COLUMNS, ROWS, SPACING = 20, 50, 10_000


@dataclass(frozen=True, kw_only=True)
class Case:
    """A scheme. Changes are those over the whole series, and times are in days."""

    n_species: int = 20
    visits: int = 3000
    """The number in each year, before those that found nothing are lost."""
    visits_move: float = 0.0
    spreads_north: bool = False
    effort_change: float = 0.0
    spring_effort_change: float = 0.0
    """A change in log effort at the start of the season, which fades to none at its end."""
    casual: float = 0.0
    """The share of the last year's visits that report just one of the species seen."""
    numbers_change: float = 0.0
    tail: float = 0.0
    """The curves fall this much more slowly than they rise."""
    second_brood_change: float | None = None
    """With a number, there are two broods, and the log size of the second changes so much."""
    southern: bool = False
    """The season is the calendar year, flights lie about New Year, and they are earlier in the north."""
    others_advance: float = -5.0
    """The days a decade of the species that are not steady."""
    year_sd: float = 5.0
    year_correlation: float = 0.0
    local_sd: float = 3.0
    """The deviation of a smooth field of timing, of each cell's lasting delay, and of each cell-year's."""


CASES = {
    "control": Case(),
    "visits ever earlier": Case(visits_move=-50),
    "visits ever later": Case(visits_move=50),
    "spreading north": Case(spreads_north=True),
    "shorter lists": Case(effort_change=-1.5, casual=0.5),
    "shorter lists in spring": Case(spring_effort_change=-1.0),
    "numbers rise": Case(numbers_change=2.5, tail=0.6, visits_move=-30),
    "numbers fall": Case(numbers_change=-2.5, tail=0.6, visits_move=-30),
    "second brood grows": Case(second_brood_change=1.2, visits_move=-30),
    "over New Year": Case(southern=True, visits=5000),
    "runs of years": Case(year_correlation=0.4),
    "few visits": Case(visits=600),
    "no local timing": Case(local_sd=0.0),
    "no early or late years": Case(year_sd=0.0, local_sd=0.0, others_advance=-10, spreads_north=True),
}


@dataclass(frozen=True, kw_only=True)
class Species:
    """One simulated species' visits, and the truth in days."""

    visits: pd.DataFrame
    by_year: np.ndarray
    """The mean date of each year, without `by_cell`."""
    by_cell: np.ndarray
    per_decade: float
    per_100km: float
    curve_offsets: tuple[float, ...]
    """The mean of each of two broods, from the mean of both."""


def _searches(case, random):
    """Draw each visit's cell, year, day and log effort."""
    time = np.linspace(0, 1, len(YEARS))
    row = np.arange(COLUMNS * ROWS) // COLUMNS
    popularity = random.lognormal(0, 1.1, len(row))
    days = np.arange(1, 366 if case.southern else 184)
    parts = []
    for place, progress in enumerate(time):
        reach = 0.02 + expit((12 + 45 * progress - row) / 3) if case.spreads_north else 1
        busy = 0.1 + np.exp(-0.5 * ((days - 92 - case.visits_move * (progress - 0.5)) / 45) ** 2)
        if case.southern:
            busy = 1.3 + np.cos(2 * np.pi * days / 365)
        cell = random.choice(len(row), case.visits, p=popularity * reach / np.sum(popularity * reach))
        day = random.choice(days, case.visits, p=busy / busy.sum())
        change = case.effort_change + case.spring_effort_change * (1 - day / days[-1])
        effort = random.normal(change * (progress - 0.5), 0.7)
        parts.append(pd.DataFrame({"site": cell, "place": place, "day": day, "effort": effort, "time": progress}))
    return pd.concat(parts, ignore_index=True)


def _year_effects(case, random):
    effects = random.normal(0, case.year_sd, len(YEARS))
    for place in range(1, len(YEARS)):
        fresh = np.sqrt(1 - case.year_correlation**2) * effects[place]
        effects[place] = case.year_correlation * effects[place - 1] + fresh
    return effects


def community(case, seed):
    """Simulate species that share their visits. A visit is on record only if it found one of them."""
    random = np.random.default_rng(seed)
    searches = _searches(case, random)
    cell = searches["site"].to_numpy()
    place = searches["place"].to_numpy()
    day = searches["day"].to_numpy()
    time = searches["time"].to_numpy() - 0.5
    row, column = np.divmod(np.arange(COLUMNS * ROWS), COLUMNS)
    truths = []
    seen = []
    for number in range(case.n_species):
        per_decade = case.others_advance * (number % 2)
        per_100km = random.uniform(1, 4) * (-1 if case.southern else 1)
        field = gaussian_filter(random.normal(size=(ROWS, COLUMNS)), 2).ravel()
        by_cell = per_100km * (row - row.mean()) * SPACING / 1e5
        by_cell += case.local_sd * (field / field.std() + random.normal(size=len(row)))
        by_year = random.uniform(345, 385) if case.southern else random.uniform(65, 115)
        by_year += per_decade * (YEARS - YEARS.mean()) / 10 + _year_effects(case, random)
        width = random.uniform(10, 20)
        two_broods = case.second_brood_change is not None
        if two_broods:
            by_year += 92 - by_year.mean()
        if case.southern:  # January's visits meet the flight that began in the December before
            place = np.maximum(searches["place"].to_numpy() - (searches["day"].to_numpy() < 183), 0)
            day = searches["day"].to_numpy() + 365.25 * (searches["day"].to_numpy() < 183)
        lateness = day - by_year[place] - by_cell[cell]
        lateness -= random.normal(0, case.local_sd, (len(row), len(YEARS)))[cell, place]
        if two_broods:
            second = np.exp(case.second_brood_change * time + random.normal(0, 0.4, len(YEARS))[place])
            flight = np.exp(-0.5 * ((lateness + 35) / 11) ** 2) + second * np.exp(-0.5 * ((lateness - 35) / 11) ** 2)
        else:
            lateness += np.sqrt(2 / np.pi) * width * case.tail  # so that the mean of the skewed curve is at 0
            flight = np.exp(-0.5 * (lateness / (width * (1 + case.tail * (lateness > 0)))) ** 2)
        numbers = random.normal(-0.6, 0.3) + random.normal(0, 0.6, len(row))[cell] + case.numbers_change * time
        numbers += random.normal(0, 0.3, len(YEARS))[place]
        is_occupied = random.random(len(row)) < random.uniform(0.25, 0.55)
        chance = -np.expm1(-np.exp(numbers + searches["effort"].to_numpy()) * flight)
        seen.append(is_occupied[cell] & (random.random(len(cell)) < chance))
        offsets = (-35.0, 35.0) if two_broods else ()
        truths.append(
            {"by_year": by_year, "by_cell": by_cell, "per_decade": per_decade, "per_100km": per_100km}
            | {"curve_offsets": offsets}
        )
    seen = np.array(seen)
    is_casual = random.random(len(cell)) < case.casual * (time + 0.5)
    seen &= ~is_casual | (np.arange(len(seen))[:, None] == (seen * random.random(seen.shape)).argmax(axis=0))
    visits = searches[["site", "day"]].assign(
        year=YEARS[searches["place"]], list_length=seen.sum(axis=0), x=SPACING * column[cell], y=SPACING * row[cell]
    )
    on_record = seen.any(axis=0)
    return [
        Species(visits=visits.assign(detected=one)[on_record], **truth) for one, truth in zip(seen, truths, strict=True)
    ]


def _cells_compared(visits):
    """Return the cells whose mean the yearly dates are for."""
    fair = visits[visits["list_length"] > visits["detected"]]
    by_cell_year = fair.groupby(["site", "year"]).agg(found=("detected", "any"), dates=("day", "nunique"))
    return by_cell_year.query("found and dates > 1").index.unique("site")


def score(species):
    """Compare one species' results with its truth. With two broods, the yearly dates are those of each."""
    found = voltine.fit_flight_dates(species.visits, coordinates=("x", "y"))
    fit = found.fits.iloc[0]
    trend = found.trends.iloc[0]
    if trend["status"] != "ok":
        return {"assessed": 0}
    dates = found.dates.query("status == 'ok'")
    dates = dates[dates["quantity"] == ("mu" if species.curve_offsets else "mean_week")]
    days = 7 * dates[["estimate", "lower", "upper"]] - 3
    year = dates["year"].to_numpy()
    if species.by_year.mean() > 300 and days["estimate"].mean() < 183:
        year = year - 1
        days += 365.25
    is_simulated = year >= YEARS[0]
    days = days[is_simulated]
    truth = species.by_year[year[is_simulated] - YEARS[0]] + species.by_cell[_cells_compared(species.visits)].mean()
    if species.curve_offsets:
        truth += np.array(species.curve_offsets)[dates["brood"].clip(upper=2) - 1]
    has_slope = np.isfinite(fit["lower"])
    is_steady = species.per_decade == 0
    return {
        "assessed": 1,
        "date error": (days["estimate"] - truth).mean(),
        "date rmse": np.sqrt(np.square(days["estimate"] - truth).mean()),
        "dates covered": ((days["lower"] < truth) & (truth < days["upper"])).mean() if len(days) else np.nan,
        "north error": fit["days_per_100km_north"] - species.per_100km,
        "north covered": float(fit["lower"] < species.per_100km < fit["upper"]) if has_slope else np.nan,
        "trend error": trend["days_per_decade"] - species.per_decade,
        "trend covered": float(trend["days_lower"] < species.per_decade < trend["days_upper"]),
        "false trends": float(trend["verdict"] != "no clear change") if is_steady else np.nan,
        "trends found": np.nan if is_steady else float(trend["verdict"] == "earlier"),
    }


def simulated(names):
    """Return each case's mean scores, in days, days for 100 km, days a decade and shares."""
    rows = []
    for name in names:
        for seed in SEEDS:
            for number in range(COMMUNITIES):
                of_community = community(CASES[name], [seed, number, *name.encode()])
                rows += [{"case": name, "seed": seed} | score(species) for species in of_community]
    table = pd.DataFrame(rows)
    by_seed = table.drop(columns="case").groupby("seed").mean().rename(index="all, seed {}".format)
    scores = table.drop(columns="seed")
    overall = scores.drop(columns="case").mean().to_frame("all").T
    return pd.concat([scores.groupby("case", sort=False).mean(), by_seed, overall])


def spread(shared):
    """Return the verdicts and the slopes in latitude under the scenario, by seed. The truth of both is none."""
    rows = []
    for seed in SEEDS:
        with tempfile.TemporaryDirectory() as folder:
            simulator = shared / "scenarios" / "sim_occupancy.py"
            subprocess.run([sys.executable, str(simulator), "spread", folder, str(seed)], check=True)
            records = pd.read_csv(Path(folder) / "records.csv", parse_dates=["date"])
        visit = records.groupby(["easting", "northing", "date"]).ngroup()
        visits = records.groupby(visit).first().assign(list_length=visit.value_counts())
        year = visits["date"].dt.year
        day = (visits["date"] - pd.to_datetime(year.astype(str) + "-03-31")).dt.days
        visits = visits.assign(site=visits.groupby(["easting", "northing"]).ngroup(), year=year, day=day)
        for name, numbers in visit.groupby(records["species"]):
            if not name.startswith("Background"):
                own = visits.assign(detected=visits.index.isin(numbers))
                found = voltine.fit_flight_dates(own, coordinates=("easting", "northing"))
                fit = found.fits.iloc[0]
                verdict = found.trends["verdict"].iloc[0]
                rows.append(
                    {
                        "seed": seed,
                        "species": 1,
                        "assessed": verdict != "not assessed",
                        "false trends": verdict in ("earlier", "later"),
                        "slopes": np.isfinite(fit["lower"]),
                        "false slopes": fit["lower"] > 0 or fit["upper"] < 0,
                    }
                )
    return pd.DataFrame(rows).groupby("seed").sum()


def ukbms(shared, species=("Chalk Hill Blue", "Gatekeeper"), share=0.25):
    """Compare the dates from a share of the walks, as presences, with the transects' own from all their counts."""
    counts = pd.read_csv(shared / "data" / "ukbms" / "counts.csv.gz")
    counts.columns = ["site", "week", "year", "count", "species"]
    sites = pd.read_csv(shared / "data" / "ukbms" / "sites.csv", encoding="latin-1", index_col="Site Number")
    counts = counts[counts["week"].between(1, 26) & (counts["count"] >= 0) & counts["species"].isin(species)]
    counts = counts.join(sites[["Easting", "Northing"]], on="site").dropna()
    rows = {}
    for name, walks in counts.groupby("species"):
        series = voltine.abundance_index(walks, broods=1, replicates=0)
        visits = walks.sample(frac=share, random_state=1).assign(detected=lambda table: table["count"] > 0)
        found = voltine.fit_flight_dates(visits, coordinates=("Easting", "Northing"))
        of_counts, of_records = (
            7 * table.query("quantity == 'mean_week'").set_index("year")["estimate"]
            for table in (series.phenology, found.dates)
        )
        count_trend = series.phenology_trends.set_index("quantity").loc["mean_week"]
        trend = found.trends.iloc[0]
        rows[name] = {
            "years": of_records.count(),
            "correlation": of_records.corr(of_counts),
            "days later than the counts": (of_records - of_counts).mean(),
            "deviation of the difference": (of_records - of_counts).std(),
            "trend": trend["days_per_decade"],
            "lower": trend["days_lower"],
            "upper": trend["days_upper"],
            "counts' trend": count_trend["days_per_decade"],
            "counts' lower": 70 * count_trend["lower"],
            "counts' upper": 70 * count_trend["upper"],
            "days for 100 km": found.fits["days_per_100km_north"].iloc[0],
            "its lower": found.fits["lower"].iloc[0],
            "its upper": found.fits["upper"].iloc[0],
            "counts' days for 100 km": _slope_of_counts(walks),
        }
    return pd.DataFrame(rows)


def _slope_of_counts(walks):
    """Regress the mean dates of well-walked site-years on northing, within years."""
    sums = walks.assign(product=walks["count"] * walks["week"]).groupby(["site", "year"])
    table = sums.agg(
        walks=("week", "size"), count=("count", "sum"), product=("product", "sum"), y=("Northing", "first")
    )
    table = table.query("walks >= 20 and count >= 20")
    table = pd.DataFrame({"day": 7 * table["product"] / table["count"], "north": table["y"] / 1e5})
    table -= table.groupby("year").transform("mean")
    return table["north"] @ table["day"] / (table["north"] @ table["north"])


def shuffled(results, n_shuffles=60):
    """Return the shares of false trends and false slopes, for each species that has dates and for them all."""
    folder = ResultFolder(results)
    records = Recorded(folder.archive("records"))
    points = np.column_stack(records.grid.centres())
    places = Places(points=points, north=points[:, 1] / 1000)
    rows = []
    for name in read_table(folder.table("flight_date_fits")).query("status == 'ok'")["species"]:
        years = records.years_of(name)
        surveyed = SurveyedYears(first=years[0], last=years[-1])
        repeats = Repeats.of(fair_visits(records.sightings(name, by_observer=True), years, weekly=False))
        random = np.random.default_rng(list(name.encode()))
        for _ in range(n_shuffles):
            dealt = random.permutation(len(repeats))[repeats.run]
            visits = replace(repeats.visits, year=repeats.year[dealt], cell=repeats.cell[dealt])
            found = analyse_flight_dates(visits, places, years=years, surveyed=surveyed, min_sites=5)
            fit = found.fits.iloc[0]
            if fit["status"] == "ok":
                is_trend = found.trends["verdict"].iloc[0] in ("earlier", "later")
                rows.append((name, is_trend, fit["lower"] > 0 or fit["upper"] < 0))
    table = pd.DataFrame(rows, columns=["species", "false trends", "false slopes"]).set_index("species")
    return pd.concat([table.groupby("species").mean(), table.mean().to_frame(f"all {len(table)} fits").T])


if __name__ == "__main__":
    parser = Parser(__doc__)
    studies = parser.add_subparsers(dest="study", required=True)
    studies.add_parser("simulated").add_names("cases", CASES)
    studies.add_parser("spread").add_shared()
    studies.add_parser("ukbms").add_shared()
    studies.add_parser("shuffled").add_folder("the results of a finished run")
    given = parser.parse_args()
    if given.study == "simulated":
        result = simulated(given.cases)
    elif given.study == "shuffled":
        result = shuffled(given.folder)
    else:
        result = {"spread": spread, "ukbms": ukbms}[given.study](given.shared)
    print(result.round(3).to_string())
