"""How well the weather's effects on growth and flight dates are recovered, and whether their limits cover the truth.

Run `python -m validation.weather [SPECIES] [CASE...]`. Each case has that many species under each of three seeds, and
each species has its own weather. Its weekly counts go through the flight curves and the collation, as in a run.
"""

import time
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.stats import norm

import voltine
from validation.arguments import Parser
from voltine.assessment.weather.covariates import SiteWeather, YearlyWeather
from voltine.assessment.weather.effects import EffectRow, weather_effects
from voltine.assessment.weather.subjects import SchemeWeather, Subject
from voltine.inference.frames import table_of
from voltine.inference.streams import stream

SEEDS = (1, 2, 3)
WEEKS = np.arange(1, 27)
FIRST_YEAR = 2001
_SETTLING_YEARS = 10

WARMTH = YearlyWeather(name="warmth", kind="temperature", unit="°C", months=(3, 4, 5))
RAIN = YearlyWeather(name="rain", kind="rain", unit="mm", step=10, months=(3, 4, 5))
LAST_WARMTH = YearlyWeather(name="last_warmth", kind="temperature", unit="°C", months=(-9, -8, -7))


@dataclass(frozen=True, kw_only=True)
class Case:
    """A scheme and a species. Warm years are dry, but rain itself does nothing."""

    growth: float = 0.2
    """The change in log growth for each °C, and `last_growth` that for each °C of the year before."""
    last_growth: float = 0.0
    days: float = -6.0
    carry_over: float = 0.5
    year_sd: float = 0.2
    """The years' other differences in log numbers. Those in dates are 15 days for each unit of this."""
    regional_sd: float = 0.1
    """The same, for what neighbouring sites share."""
    shared_weather: float = 0.8
    local_weather: float = 0.3
    """These two are deviations in °C."""
    warming: float = 0.04
    trend: float = -0.02
    n_years: int = 20
    n_sites: int = 40
    median_total: float = 30.0
    broods: int = 1
    covariates: tuple[YearlyWeather, ...] = (WARMTH,)


@dataclass(frozen=True)
class Scheme:
    """Weekly counts, and the weather at their sites."""

    counts: pd.DataFrame
    weather: SchemeWeather


def simulate(case: Case, random: np.random.Generator) -> Scheme:
    """Invent a scheme that spreads north, into cooler places where the species flies later, and misses some walks."""
    n_years = _SETTLING_YEARS + case.n_years
    east, north = random.uniform(-1, 1, (2, case.n_sites, 1))
    years = np.arange(n_years) - _SETTLING_YEARS

    def field(shared: float, local: float) -> np.ndarray:
        level, by_east, by_north = random.normal(size=(3, n_years))
        return shared * level + local * np.sqrt(1.5) * (east * by_east + north * by_north)

    anomaly = field(case.shared_weather, case.local_weather)
    warmth = 12 - 2 * north + case.warming * years + anomaly
    rain = 70 - 10 * anomaly + 10 * field(case.shared_weather, case.local_weather)
    shocks = field(case.year_sd, case.regional_sd) + random.normal(0, 0.25, anomaly.shape) + case.growth * anomaly
    shocks[:, 1:] += case.last_growth * anomaly[:, :-1]
    log_numbers = np.zeros(anomaly.shape)
    for year in range(1, n_years):
        log_numbers[:, year] = case.carry_over * log_numbers[:, year - 1] + shocks[:, year]
    log_numbers += case.trend * years + np.log(case.median_total) + random.normal(0, 1, north.shape)
    days = 10 * north + case.days * anomaly + 15 * field(case.year_sd, case.regional_sd)
    days += random.normal(0, 2, days.shape) - 0.2 * years

    progress = years / case.n_years
    is_open = (years >= 0) & (north < 2 * progress) & (random.random(anomaly.shape) < 0.85)
    site, year, week = np.nonzero(is_open[:, :, None] & (random.random((*is_open.shape, len(WEEKS))) < 0.7))
    lateness = days[site, year] / 7
    flight = norm.pdf(WEEKS[week], (14 if case.broods == 1 else 9) + lateness, 1.8)
    if case.broods == 2:  # a warm year has a larger second brood
        second = 1 / (1 + np.exp(-0.5 * anomaly[site, year]))
        flight = (1 - second) * flight + second * norm.pdf(WEEKS[week], 19 + lateness, 1.8)
    count = random.poisson(np.exp(log_numbers[site, year]) * flight * random.gamma(4, 1 / 4, len(site)))
    values = {WARMTH: warmth, RAIN: rain, LAST_WARMTH: np.roll(warmth, 1, axis=1)}
    weather = SchemeWeather(
        sites=pd.Index(np.arange(case.n_sites).astype(str)),
        years=FIRST_YEAR + np.arange(case.n_years),
        covariates=[SiteWeather(one, values[one][:, _SETTLING_YEARS:]) for one in case.covariates],
        season_start=90,
        season_days=183,
    )
    counts = pd.DataFrame({"site": site, "year": FIRST_YEAR + years[year], "week": WEEKS[week], "count": count})
    return Scheme(counts, weather)


def subject_of(scheme: Scheme, **model: object) -> Subject:
    """Fit the flight curves and the index."""
    found = voltine.abundance_index(scheme.counts, replicates=0, **model)
    return Subject(
        weather=scheme.weather,
        index=found.index,
        site_counts=found.site_counts,
        site_dates=found.site_dates,
        flight_curves=found.flight_curves,
    )


def effects_of(subject: Subject) -> pd.DataFrame:
    """Return the rows of `weather_effects.csv`, by response and covariate."""
    return table_of(EffectRow, weather_effects(subject)).set_index(["response", "covariate"])


CASES = {
    "usual": Case(),
    "no effect": Case(growth=0, days=0),
    "years differ only by weather": Case(year_sd=0, regional_sd=0),
    "years differ greatly": Case(year_sd=0.5, regional_sd=0.3),
    "12 years, with rain": Case(n_years=12, covariates=(WARMTH, RAIN)),
    "scarce": Case(median_total=1),
    "no carry-over": Case(carry_over=0),
    "random walk": Case(carry_over=1),
    "last year's weather": Case(last_growth=-0.15, covariates=(WARMTH, LAST_WARMTH)),
    "only local weather": Case(shared_weather=0, local_weather=0.8),
    "two broods": Case(broods=2),
}


def study(name: str, n_species: int) -> pd.DataFrame:
    """Give each estimate of a case, with its truth."""
    case = CASES[name]
    truth = {("growth", "warmth"): case.growth, ("growth", "last_warmth"): case.last_growth}
    truth["flight_date", "warmth"] = case.days
    rows = []
    for seed in SEEDS:
        for number in range(n_species):
            subject = subject_of(simulate(case, stream(seed, name, number)), broods=case.broods)
            for key, row in effects_of(subject).iterrows():
                rows.append([seed, *key, truth.get(key, 0.0), row["estimate"], row["lower"], row["upper"]])
    table = pd.DataFrame(rows, columns=["seed", "response", "covariate", "truth", "estimate", "lower", "upper"])
    return table.assign(case=name, covers=table["truth"].between(table["lower"], table["upper"]))


def main(n_species: int, names: list[str]) -> None:
    table = pd.concat(study(name, n_species) for name in names)
    fitted = table.dropna(subset="estimate").eval("margin = (upper - lower) / 2")
    summary = fitted.groupby(["response", "covariate", "case"], sort=False).agg(
        n=("estimate", "size"),
        truth=("truth", "mean"),
        mean=("estimate", "mean"),
        error_of_mean=("estimate", "sem"),
        margin=("margin", "median"),
        coverage=("covers", "mean"),
    )
    print(summary.sort_index(level=[0, 1], sort_remaining=False).round(3).to_string())
    print(fitted.pivot_table("covers", "response", "seed", margins=True).round(3).to_string())
    print(f"{len(table) - len(fitted)} of {len(table)} rows have no estimate. {time.process_time():.0f} CPU seconds.")


if __name__ == "__main__":
    parser = Parser(__doc__)
    parser.add_size("species", 100)
    parser.add_names("cases", CASES)
    given = parser.parse_args()
    main(given.species, given.cases)
