"""How well flight-date trends recover a known shift, in schemes whose sites and walked weeks change.

Run `python -m validation.flight_dates [SPECIES]`. Each species has 20 years, whose dates vary by 0.7 weeks.
"""

import numpy as np
import pandas as pd
from scipy.stats import norm

import voltine
from validation.arguments import Parser

WEEKS = np.arange(1, 27)


def counts(
    seed,
    *,
    shift=0.0,
    n_sites=60,
    n_years=20,
    year_sd=0.7,
    spreads_north=True,
    starts_earlier=False,
    panels=1,
    share_walked=0.75,
    means=(13,),
    second_shift=0.0,
    widening=1.0,
):
    """Simulate a species that flies four weeks later in the north than in the south.

    Over the series its flight moves by `shift` weeks, a second brood by `second_shift` more, and the spread grows by
    the factor `widening`. A second brood is smaller in the north. With `starts_earlier`, the first years are not walked
    until the species is flying. With `panels`, each site is walked only once in that many years.
    """
    random = np.random.default_rng(seed)
    time = np.linspace(0, 1, n_years)
    north = random.random(n_sites)
    is_open = random.random((n_sites, n_years)) < 0.9
    is_open &= (np.arange(n_sites)[:, None] - np.arange(n_years)) % panels == 0
    if spreads_north:
        is_open &= north[:, None] < 0.4 + 0.7 * time
    is_walked = is_open[:, :, None] & (random.random((n_sites, n_years, len(WEEKS))) < share_walked)
    if starts_earlier:
        is_walked &= (means[0] - 1) * (1 - time[:, None]) < WEEKS
    site, year, week = np.nonzero(is_walked)
    lateness = 4 * (north[site] - 0.5) + (shift * (time - 0.5) + random.normal(0, year_sd, n_years))[year]
    spread = 1.8 * widening ** (time[year] - 0.5)
    flight = norm.pdf(WEEKS[week], means[0] + lateness, spread)
    for mean in means[1:]:
        second = norm.pdf(WEEKS[week], mean + lateness + second_shift * (time[year] - 0.5), spread)
        flight += 3 * np.exp(-2 * north[site]) * second
    size = random.lognormal(3.3, 1, n_sites)[:, None] * random.lognormal(0, 0.4, (n_sites, n_years))
    count = random.poisson(size[site, year] * flight * random.gamma(3, 1 / 3, len(site)))
    return pd.DataFrame({"site": site, "year": 2001 + year, "week": WEEKS[week], "count": count, "north": north[site]})


def trends(table, **model):
    """Return the national trends by quantity and brood."""
    return voltine.abundance_index(table, replicates=0, **model).phenology_trends.set_index(["quantity", "brood"])


CASES = {
    "spreading north": ({}, {}),
    "walks that start ever earlier": ({"starts_earlier": True}, {}),
    "rotating panels": ({"panels": 4, "n_sites": 160}, {"trend": "smooth"}),
    "four walks a year, shared curve": ({"share_walked": 0.15}, {"method": "shared_curve"}),
    "spline": ({}, {"curve": "spline"}),
    "stopover": ({}, {"curve": "stopover"}),
    "timing by northing": ({}, {"mu": "~ north"}),
    "two broods": ({"means": (8, 18)}, {"broods": 2}),
    "two broods, spline": ({"means": (8, 18)}, {"curve": "spline"}),
}


def study(design, model, *, shift, n_species):
    """Summarise the trends in `mean_week`, in days over the series, and the verdicts on the steady quantities."""
    table = pd.concat(trends(counts(seed, shift=shift, **design), **model) for seed in range(n_species))
    table = table[table["status"] == "ok"]
    days = 7 * 19 * table.loc[table.index == ("mean_week", 0), ["slope", "lower", "upper"]]
    others = table[~table.index.isin(["mean_week", "peak_week", "mu"], level="quantity")]
    return {
        "assessed": len(days),
        "bias": days["slope"].mean() - 7 * shift,
        "covered": ((days["lower"] < 7 * shift) & (7 * shift < days["upper"])).mean(),
        "earlier": (days["upper"] < 0).mean(),
        "false in others": (others["verdict"] != "no clear change").mean(),
    }


if __name__ == "__main__":
    parser = Parser(__doc__)
    parser.add_size("species", 40)
    given = parser.parse_args()
    rows = {
        (name, shift): study(design, model, shift=shift, n_species=given.species)
        for name, (design, model) in CASES.items()
        for shift in (0, -2)
    }
    print(pd.DataFrame(rows).T.round(2).to_string())
