"""The space-time model's tasks in `benchmarks.peers`, against two samplers."""

from typing import Any

import numpy as np
import pandas as pd

import voltine
from benchmarks.contest import DATA, Contest
from validation.space_time import SPARTA

LADYBIRD = "Adalia bipunctata"
CHAINS, ITERATIONS, TIMED_ITERATIONS = 3, 20_000, 60


def _ladybird_records() -> pd.DataFrame:
    """Those in cells that were visited in two years or more, which is sparta's own filter."""
    records = pd.read_csv(DATA / "britain" / "ladybirds.csv.gz").drop_duplicates()
    records["year"] = records["date"].str[:4].astype(int)
    return records[records.groupby("gridref")["year"].transform("nunique") >= 2]


def sparta() -> Contest:
    """A short stretch of one chain has no answer yet, so ours must lie in the published interval from a full run."""
    records = _ladybird_records()
    published = pd.read_csv(DATA.parent / "expected" / "ladybird_trends.csv").set_index("species").loc[LADYBIRD]
    by_visit = records.assign(detected=records["species"] == LADYBIRD).groupby(["gridref", "year", "date"])["detected"]
    visits = by_visit.agg(detected="max", list_length="size").reset_index().rename(columns={"gridref": "site"})
    first, last = int(published["first_year"]), int(published["last_year"])

    def yearly_growth() -> float:
        fit = voltine.fit_space_time(visits, detection=SPARTA["detection"], season=False)
        index = fit.index.set_index("year")["index"]
        return 100 * ((index[last] / index[first]) ** (1 / (last - first + 1)) - 1)

    script = f"""
    data <- formatOccData(records$species, records$gridref, as.Date(records$date))
    model <- c("ranwalk", "halfcauchy", "catlistlength")
    fit <- occDetFunc("{LADYBIRD}", data$occDetdata, data$spp_vis, n_iterations = 30, burnin = 20, thinning = 1,
                      n_chains = 1, modeltype = model, write_results = FALSE)
    seconds <- cpu(update(fit$model, {TIMED_ITERATIONS})) * {CHAINS * ITERATIONS / TIMED_ITERATIONS}
    answer <- {(published["lower"] + published["upper"]) / 2}"""
    return Contest(
        yearly_growth,
        script,
        {"records": records},
        is_loglik=False,
        tolerance=(published["upper"] - published["lower"]) / 2,
        note=f"extrapolated from {TIMED_ITERATIONS} iterations of one chain, and checked against the published trend",
    )


def spoccupancy() -> Contest:
    """With the vignette's model and chains. The estimates must agree within half of its posterior deviations."""
    visits = pd.read_csv(DATA / "hubbard_brook" / "red_eyed_vireo.csv.gz")
    by_site = visits.groupby("site")["elevation"].first()
    for name, values in {"elevation": by_site, "day": visits["day"], "tod": visits["tod"]}.items():
        visits[name] = (visits[name] - values.mean()) / values.std()
    psi, detection = "elevation + I(elevation^2)", "day + I(day^2) + tod"

    def ours() -> Any:
        fit = voltine.fit_space_time(visits, psi=f"~ {psi}", detection=f"~ {detection}", detection_years=False)
        found = fit.parameters.set_index("parameter")["estimate"]
        names = ["psi:elevation", "psi:I(elevation ** 2)", "sd:cell_effect", "p:Intercept"]
        return found[names].to_numpy() ** [1, 1, 2, 1]

    script = f"""
    place <- sapply(visits[c("site", "year", "visit")], function(x) as.integer(factor(x))); size <- apply(place, 2, max)
    cube <- function(x) replace(array(NA, size), place, x)
    sites <- list(elevation = as.vector(tapply(visits$elevation, visits$site, mean)), site = seq_len(size[1]),
                  year = matrix(seq_len(size[2]), size[1], size[2], byrow = TRUE))
    data <- list(y = cube(visits$detected), occ.covs = sites, det.covs = lapply(visits[c("day", "tod")], cube))
    set.seed(1)
    seconds <- cpu(fit <- tPGOcc(~ scale(year) + {psi} + (1 | site) + (1 | year), ~ {detection}, data, n.batch = 200,
                                 batch.length = 25, n.burn = 2000, n.thin = 12, n.chains = 3, verbose = FALSE))
    variance <- mean(fit$sigma.sq.psi.samples[, "site"])
    answer <- c(colMeans(fit$beta.samples)[3:4], variance, mean(fit$alpha.samples[, 1]))"""
    deviations = np.array([0.13, 0.10, 0.46, 0.042])
    return Contest(ours, script, {"visits": visits}, is_loglik=False, tolerance=deviations / 2)
