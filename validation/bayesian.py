"""Model B against the same model in JAGS, and against model C.

python -m validation.bayesian jags                 needs Debian's jags and r-cran-rjags
python -m validation.bayesian table [SIMULATIONS]  the scenarios of the occupancy paper's Table 1
"""

import subprocess
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.special import expit

import voltine
from validation import occupancy_table
from validation.arguments import Parser
from voltine.occupancy.bayesian.fit import posterior_summary

JAGS = """
library(rjags); load.module("glm"); v <- read.csv("visits.csv")
text <- "model {
  for (t in 1:T) {
    b[t] ~ dunif(-10, 10); a[t] ~ dnorm(mu, pow(sigma, -2)); index[t] <- mean(z[, t])
    for (i in 1:S) { z[i, t] ~ dbern(ilogit(b[t] + u[i])) }
  }
  for (i in 1:S) { u[i] ~ dnorm(0, pow(sigma_u, -2)) }
  for (j in 1:V) { y[j] ~ dbern(z[site[j], year[j]] * ilogit(a[year[j]] + k * logL[j])) }
  sigma_u ~ dunif(0, 5); sigma ~ dunif(0, 5); mu ~ dnorm(0, 0.01); k ~ dunif(-10, 10)
}"
d <- list(T = max(v$year), S = max(v$site), V = nrow(v), y = v$detected, site = v$site, year = v$year)
d$logL <- log(v$list_length)
start <- function(chain) list(z = matrix(1, d$S, d$T), .RNG.name = "base::Mersenne-Twister", .RNG.seed = chain)
began <- proc.time()
model <- jags.model(textConnection(text), d, lapply(1:2, start), n.chains = 2, n.adapt = 500, quiet = TRUE)
draws <- coda.samples(model, c("index", "k", "sigma_u"), 2000, progress.bar = "none")
write.csv(as.matrix(draws), "draws.csv", row.names = FALSE); cat(sum((proc.time() - began)[1:2]), file = "seconds")
"""


def simulate(sites: int = 400, years: int = 6, seed: int = 0) -> tuple[pd.DataFrame, np.ndarray]:
    """Visits from model B with σ_u = 1.5 and k = 1, and the share of sites occupied in each year."""
    random = np.random.default_rng(seed)
    occupied = random.random((years, sites)) < expit(np.linspace(-1, 1, years)[:, None] + random.normal(0, 1.5, sites))
    visits = random.poisson(3, occupied.shape) * (random.random(occupied.shape) < 0.7)
    visits[0, visits.sum(axis=0) == 0] = 1
    year, site = (np.repeat(axis, visits.ravel()) for axis in np.indices(occupied.shape).reshape(2, -1))
    length = 1 + random.poisson(2, len(site))
    detected = occupied[year, site] & (
        random.random(len(site)) < expit(random.normal(-1.5, 0.4, years)[year] + np.log(length))
    )
    return pd.DataFrame(
        {"site": site + 1, "year": year + 1, "detected": detected.astype(int), "list_length": length}
    ), occupied.mean(axis=1)


def against_jags() -> None:
    visits = simulate()[0]
    with tempfile.TemporaryDirectory() as folder:
        visits.to_csv(Path(folder, "visits.csv"), index=False)
        subprocess.run(["Rscript", "-"], input=JAGS, text=True, cwd=folder, check=True, capture_output=True)
        draws, their_seconds = pd.read_csv(Path(folder, "draws.csv")), float(Path(folder, "seconds").read_text())
    started = time.process_time()
    fit = voltine.fit_bayesian_occupancy(visits, samples=2000)
    our_seconds = time.process_time() - started
    theirs = pd.DataFrame(posterior_summary(draws.to_numpy().reshape(2, -1, draws.shape[1])), index=draws.columns)
    parameters = fit.parameters.set_index("parameter").loc[["k", "sigma_u"]]
    ours = pd.concat([fit.index.rename(columns={"index": "estimate"}), parameters])[theirs.columns].set_axis(
        theirs.index
    )
    error = np.sqrt(ours["se"] ** 2 / ours["ess"] + theirs["se"] ** 2 / theirs["ess"])
    table = ours[["estimate", "se", "ess"]].join(theirs[["estimate", "se", "ess"]].add_suffix("_jags"))
    print(table.assign(z=(ours["estimate"] - theirs["estimate"]) / error).round(3))
    for name, summary, seconds in (("NumPyro", ours, our_seconds), ("JAGS", theirs, their_seconds)):
        print(
            f"{name}: {seconds:.0f} CPU s. Least and median effective samples a second:",
            (summary["ess"] / seconds).quantile([0, 0.5]).round(1).tolist(),
        )


def table_1(simulations: int) -> None:
    rows = []
    for _, scenario in occupancy_table.PUBLISHED.iterrows():
        runs = []
        for visits, truth in occupancy_table.datasets(scenario, simulations):
            fit = voltine.fit_bayesian_occupancy(visits.drop(columns="w"), warmup=200, samples=200)
            runs.append((fit.index["index"], occupancy_table.model_c(visits), truth))
        b, c, truth = np.array(runs).swapaxes(0, 1)
        found = {
            f"our_{name}_{model}": value
            for model, one in (("B", b), ("C", c))
            for name, value in occupancy_table.summary(one, truth).items()
        }
        rows.append(found)
    print(
        occupancy_table.PUBLISHED.join(pd.DataFrame(rows)).filter(regex="^(?!.*median)").round(3).to_string(index=False)
    )


if __name__ == "__main__":
    parser = Parser(__doc__)
    parser.add_argument("study", choices=["jags", "table"])
    parser.add_size("simulations", 3)
    given = parser.parse_args()
    if given.study == "jags":
        against_jags()
    else:
        table_1(given.simulations)
