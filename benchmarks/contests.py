"""The tasks that `benchmarks.peers` times: their data, our call, and the few lines that call the peer."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import expit

import voltine
from benchmarks import colonisation_contest, space_time_contests
from benchmarks.contest import DATA, Contest
from voltine.occupancy.index_kernel import psi_sums


def _ukbms(species: str) -> pd.DataFrame:
    table = pd.read_csv(DATA / "ukbms" / "counts.csv.gz").query("SPECIES == @species").drop(columns="SPECIES")
    return table.rename(columns={"SITENO": "site", "WEEKNO": "week", "YEAR": "year", "COUNT": "count"})


def occupancy() -> Contest:
    random, n_sites = np.random.default_rng(0), 30_000
    effort = random.lognormal(0, 1.1, n_sites).clip(max=20)
    n_visits = np.minimum(1 + random.multinomial(80_000, effort / effort.sum()), 50)
    sites = pd.DataFrame(random.standard_normal((n_sites, 9)), columns=[f"x{number}" for number in range(9)])
    psi = "~ " + " + ".join([*sites, *(f"I(x{number}^2)" for number in range(4))])
    occupied = random.random(n_sites) < expit(
        0.4 + sites @ np.linspace(-0.7, 0.7, 9) - 0.15 * (sites.iloc[:, :4] ** 2).sum(axis=1)
    )
    site = np.repeat(np.arange(n_sites), n_visits)
    visits = pd.DataFrame(
        {"site": site + 1, "list_length": 1 + random.poisson(3, len(site)), "season": random.uniform(0, 0.1, len(site))}
    )
    visits["detected"] = 1 * (
        occupied.to_numpy()[site]
        & (random.random(len(site)) < expit(-2.5 + np.log(visits["list_length"]) + 15 * visits["season"]))
    )
    sites["site"] = np.arange(n_sites) + 1

    def ours() -> float:
        fit = voltine.fit_occupancy(visits, sites, psi=psi, detection="~ log(list_length) + season")
        assert fit.parameters()["se"].notna().sum() == 17
        return fit.loglik

    script = f"""
    wide <- function(x) replace(matrix(NA, nrow(sites), 50), cbind(visits$site, sequence(table(visits$site))), x)
    frame <- unmarkedFrameOccu(wide(visits$detected), sites, lapply(visits[c("list_length", "season")], wide))
    seconds <- cpu(fit <- occu(~ log(list_length) + season {psi}, frame, engine = "TMB", threads = 1))
    answer <- -fit@negLogLike"""
    return Contest(ours, script, {"sites": sites, "visits": visits})


def gai(family: str, curve: str, code: str, start: str) -> Contest:
    counts = pd.read_csv(DATA / "one_season" / "common_blue.csv")[["site", "occasion", "count"]]

    def ours() -> float:
        fit = voltine.fit_gai(counts, family=family, curve=curve, broods=2)
        assert fit.parameters()["se"].notna().all()
        return fit.loglik

    script = f"""
    options <- list(B = 2, shared_sigma = TRUE)
    start <- transform_starting_values(list({start}, sigma = 2, w = c(0.3, 0.7)), "{curve}", "{code}", options, counts)
    reshaped <- extract_counts(counts); assignInNamespace("extract_counts", function(...) reshaped, "rGAI")
    seconds <- cpu(fit <- fit_GAI(start, counts, "{curve}", "{code}", options, hessian = TRUE))
    answer <- -fit$value"""
    return Contest(ours, script, {"counts": counts})


def bootstrap() -> Contest:
    counts = _ukbms("Chalk Hill Blue")
    sites = voltine.abundance_index(counts, replicates=0).sites.query("coverage > 0")
    columns = {
        "SITE_ID": sites["site"],
        "M_YEAR": sites["year"],
        "SINDEX": sites["total"] / sites["coverage"],
        "TOTAL_NM": sites["coverage"],
    }
    script = """
    sites <- data.table::data.table(sites); set.seed(1); drawn <- boot_sample(sites, boot_n = 3)
    seconds <- cpu(for (id in 1:3) collated_index(sites, "blue", bootID = id, boot_ind = drawn)) / 3
    answer <- log10(collated_index(sites, "blue")$col_index[order(M_YEAR)]$COL_INDEX)
    answer <- answer - mean(answer) + 2"""
    return Contest(
        lambda: voltine.abundance_index(counts, replicates=1000).index["log10_index"].to_numpy(),
        script,
        {"sites": pd.DataFrame(columns).assign(SPECIES="blue")},
        is_loglik=False,
        tolerance=0.001,
        repeats=1000,
    )


def thin_plate() -> Contest:
    random = np.random.default_rng(0)
    stations, cells = (pd.DataFrame(random.uniform(0, 6e5, (rows, 2)), columns=["x", "y"]) for rows in (37, 230_000))
    stations["value"] = np.sin(stations["x"] / 1.5e5) + np.cos(stations["y"] / 2e5) + random.normal(0, 0.2, 37)
    script = """
    places <- as.matrix(stations[1:2]); cells <- as.matrix(cells)
    seconds <- cpu(grid <- predict(Tps(places, stations$value, scale.type = "unscaled"), cells))
    answer <- grid[1:100]"""

    def ours() -> Any:
        return voltine.fit_thin_plate(*stations.to_numpy().T).predict(*cells.to_numpy().T)[:100]

    return Contest(ours, script, {"stations": stations, "cells": cells}, is_loglik=False, tolerance=0.005)


def two_stage_gam() -> Contest:
    counts = _ukbms("Chalk Hill Blue").query("2001 <= year <= 2005")
    counts = counts[counts.groupby(["site", "year"])["count"].transform("sum") > 0]
    script = """
    curve <- function(one) {
      fit <- gam(count ~ s(week, bs = "cr", k = 10) + factor(site), poisson, one)
      proportions(predict(fit, data.frame(week = 1:26, site = one$site[1]), type = "response"))
    }
    seconds <- cpu(answer <- unlist(lapply(split(counts, counts$year), curve)))"""

    def ours() -> Any:  # both stages and the collation, against mgcv's first stage alone
        return (
            voltine.abundance_index(counts, method="two_stage_gam", replicates=0)
            .flight_curves["flight_curve"]
            .to_numpy()
        )

    return Contest(ours, script, {"counts": counts}, is_loglik=False, tolerance=0.005)


def nmixture() -> Contest:
    counts = pd.read_csv(DATA / "textbook" / "mallard.csv")
    script = """
    wide <- function(x) matrix(x, ncol = 3, byrow = TRUE)
    frame <- unmarkedFramePCount(wide(counts$count), counts[counts$visit == 1, 6:8], lapply(counts[4:5], wide))
    model <- ~ ivel + date ~ length + elev + forest
    run <- function(engine) cpu(fit <<- pcount(model, frame, 150, "NB", engine = engine))
    seconds <- min(run("TMB"), run("C"))
    answer <- -fit@negLogLike"""
    formulas = {"abundance": "~ length + elev + forest", "detection": "~ ivel + date"}
    return Contest(
        lambda: voltine.fit_nmixture(counts, family="negative_binomial", **formulas).loglik, script, {"counts": counts}
    )


def index_kernel() -> Contest:
    """Against a bare single-precision product and exponential of the same size, in blocks that fit the cache."""
    random = np.random.default_rng(0)
    cells, draws = random.standard_normal((230_000, 14), np.float32), 0.3 * random.standard_normal((1000, 14))
    columns, products, ones = (
        np.ascontiguousarray(draws.T, np.float32),
        np.empty((200, 1000), np.float32),
        np.ones(230_000, np.float32),
    )
    right = expit(cells @ draws[0]).mean()

    def bare() -> float:
        for first in range(0, len(cells), 200):
            np.exp(np.matmul(cells[first : first + 200], columns, out=products), out=products)
        return right

    def ours() -> float:
        return psi_sums(cells, ones, np.array([0, len(cells)]), draws)[0, 0] / len(cells)

    return Contest(ours, is_loglik=False, tolerance=1e-6, baseline=bare)


def dynamic() -> Contest:
    """The 140-parameter fit against the 47 yearly ones. The models differ, so only their statuses are compared."""
    counts, by_year = _ukbms("Chalk Hill Blue"), "~ C(year)"
    years = [rows for _, rows in counts.groupby("year")]
    return Contest(
        lambda: voltine.fit_dynamic(counts, mu=by_year, sigma=by_year).status == "ok",
        baseline=lambda: float(all(voltine.fit_gai(rows).status == "ok" for rows in years)),
        is_loglik=False,
    )


CONTESTS: dict[str, tuple[str, Callable[[], Contest]]] = {
    "occupancy": ("unmarked", occupancy),
    "space_time_sparta": ("sparta", space_time_contests.sparta),
    "space_time_spoccupancy": ("spOccupancy", space_time_contests.spoccupancy),
    "gai_poisson": ("rGAI", partial(gai, "poisson", "mixture", "P", "mu = c(11, 19)")),
    "gai_nb": ("rGAI", partial(gai, "negative_binomial", "mixture", "NB", "mu = c(12, 19), dist.par = 0.5")),
    "gai_zip": ("rGAI", partial(gai, "zero_inflated", "mixture", "ZIP", "mu = c(11, 19), dist.par = 0.6")),
    "gai_stopover": ("rGAI", partial(gai, "poisson", "stopover", "P", "mu = c(10, 17), phi = 0.5")),
    "bootstrap": ("rbms", bootstrap),
    "thin_plate": ("fields", thin_plate),
    "two_stage_gam": ("mgcv", two_stage_gam),
    "nmixture": ("unmarked", nmixture),
    "colonisation": ("unmarked", colonisation_contest.crossbill),
    "index_kernel": ("", index_kernel),
    "dynamic": ("", dynamic),
}
