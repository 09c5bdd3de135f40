"""How often a scheme's species get a verdict when good and bad years come in runs.

    python -m validation.year_runs [SCHEMES]

Each species has twenty years, which vary by 0.3 on the log scale of its numbers or the logit of its occupancy.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
import pandas as pd

import voltine
from validation.arguments import Parser
from voltine.assessment.index_series import IndexSeries
from voltine.assessment.line_fits import line_through
from voltine.assessment.year_runs import SchemeCorrelations

YEARS = np.arange(2001, 2021)
Survey = Callable[[np.random.Generator, np.ndarray], IndexSeries]


def runs(random: np.random.Generator, n_series: int, correlation: float) -> np.ndarray:
    """Return series of unit variance with this lag-one correlation, on (series, year)."""
    values = random.normal(size=(n_series, len(YEARS)))
    for year in range(1, len(YEARS)):
        values[:, year] = correlation * values[:, year - 1] + np.sqrt(1 - correlation**2) * values[:, year]
    return values


def at_sixty_sites(random: np.random.Generator, logs: np.ndarray) -> IndexSeries:
    """Count a species whose log abundance is given at sixty sites in every year, and return its index."""
    mean = np.exp(random.normal(3, 1, (60, 1)) + 0.3 * runs(random, 60, 0) + logs)
    return _index_of(random.poisson(mean), np.ones(mean.shape, bool))


def with_turnover(random: np.random.Generator, logs: np.ndarray) -> IndexSeries:
    """Do so at forty sites that come and go, and that have runs of years of their own."""
    time = np.arange(len(YEARS))
    opens = random.integers(-10, 15, (40, 1))
    is_counted = (time >= opens) & (time < opens + random.integers(8, 40, (40, 1)))
    mean = np.exp(random.normal(3, 1, (40, 1)) + 0.4 * runs(random, 40, 0.5) + logs)
    return _index_of(random.poisson(mean), is_counted)


def _index_of(counts: np.ndarray, is_counted: np.ndarray) -> IndexSeries:
    site, year = np.nonzero(is_counted)
    totals = pd.DataFrame({"site": site, "year": YEARS[year], "count": counts[site, year]})
    result = voltine.abundance_index(totals, replicates=200)
    return IndexSeries.checked(result.index, result.replicates).in_order()


def recorded(random: np.random.Generator, logits: np.ndarray) -> IndexSeries:
    """Make 8,000 visits to 300 cells, given the logit of occupancy in each year, and return the space-time index."""
    is_occupied = random.logistic(size=(300, len(YEARS))) < random.normal(-0.5, 1.5, (300, 1)) + logits
    site, year = random.integers((300, len(YEARS)), size=(8000, 2)).T
    detected = is_occupied[site, year] & (random.random(8000) < 0.45)
    fit = voltine.fit_space_time(pd.DataFrame({"site": site, "year": year, "detected": 1 * detected}), replicates=200)
    return IndexSeries.checked(fit.index, fit.replicates)


def scheme_verdicts(scheme: list[IndexSeries]) -> list[str]:
    """Judge each species of a scheme as a run does."""
    evidence = {str(number): line_through(one).scatter.log_likelihood() for number, one in enumerate(scheme)}
    pooled = SchemeCorrelations.pooled(evidence)
    return [line_through(replace(one, year_correlation=pooled.of(str(n)))).verdict for n, one in enumerate(scheme)]


def share_with_verdict(
    n_schemes: int, survey: Survey, *, n_species: int, correlation: float, change: float, shared: float
) -> float:
    """Return the share of species with a verdict. `shared` is the part of the years' variance that all of them have."""
    verdicts = []
    for seed in range(n_schemes):
        random = np.random.default_rng([seed, n_species])
        years = np.sqrt(shared) * runs(random, 1, correlation)
        years = years + np.sqrt(1 - shared) * runs(random, n_species, correlation)
        logs = 0.3 * years + np.log1p(change) * np.arange(len(YEARS))
        verdicts += scheme_verdicts([survey(random, own) for own in logs])
    return float(np.mean(np.array(verdicts) != "no clear change"))


if __name__ == "__main__":
    parser = Parser(__doc__)
    parser.add_size("schemes", 15)
    given = parser.parse_args()
    number = given.schemes
    schemes = [(at_sixty_sites, 20, 0.0), (at_sixty_sites, 20, 0.5), (at_sixty_sites, 1, 0.0)]
    for survey, n_species, shared in (*schemes, (with_turnover, 20, 0.0), (recorded, 20, 0.0)):
        for correlation, change in ((0, 0), (0.3, 0), (0.6, 0), (0, -0.05), (0.6, -0.05)):
            design = {"n_species": n_species, "shared": shared, "correlation": correlation, "change": change}
            share = share_with_verdict(number * 20 // n_species, survey, **design)
            print(survey.__name__, design, round(share, 3), flush=True)
