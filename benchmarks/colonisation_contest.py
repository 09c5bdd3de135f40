"""The task of `benchmarks.peers` for colonisation and extinction, against unmarked's `colext`."""

from typing import Any

import numpy as np
import pandas as pd

import voltine
from benchmarks.contest import DATA, Contest

YEARS = range(1999, 2008)


def crossbill_visits() -> pd.DataFrame:
    """Return a row for each survey of the crossbill. As in unmarked's vignette, one without a date is blank."""
    wide = pd.read_csv(DATA / "textbook" / "crossbill.csv")
    surveys = []
    for year in YEARS:
        for number in (1, 2, 3):
            date = wide[f"date{year % 100:02}{number}"]
            detected = wide[f"det{year % 100:02}{number}"].where(date.notna())
            columns = {"site": wide["id"], "year": year, "detected": detected, "date": date, "forest": wide["forest"]}
            surveys.append(pd.DataFrame(columns))
    visits = pd.concat(surveys, ignore_index=True)
    return visits.assign(date=(visits["date"] - visits["date"].mean()) / visits["date"].std())


def crossbill() -> Contest:
    """With the vignette's fullest model that is not on a boundary. The AIC, coefficients and errors must all agree."""
    visits = crossbill_visits()

    def ours() -> Any:
        fit = voltine.fit_colonisation(
            visits,
            initial="~ forest",
            colonisation="~ C(year) - 1",
            extinction="~ C(year) - 1",
            detection="~ C(year) + date + I(date^2)",
        )
        parameters = fit.parameters()
        return np.concatenate([[fit.aic], parameters["estimate"].to_numpy(), parameters["se"].to_numpy()])

    script = f"""
    wide <- function(x) matrix(x, ncol = {3 * len(YEARS)})
    years <- as.data.frame(list(year = factor(wide(visits$year)[1, c(TRUE, FALSE, FALSE)])))
    n_sites <- nrow(wide(visits$site))
    frame <- unmarkedMultFrame(wide(visits$detected), visits[seq_len(n_sites), "forest", drop = FALSE],
                               list(date = wide(visits$date)), {len(YEARS)},
                               years[rep(seq_len(nrow(years)), n_sites), , drop = FALSE])
    run <- function() cpu(fit <<- colext(~ forest, ~ year - 1, ~ year - 1, ~ year + date + I(date^2), frame))
    run()
    seconds <- median(replicate(5, run()))
    answer <- c(fit@AIC, coef(fit), sqrt(diag(vcov(fit))))"""
    return Contest(ours, script, {"visits": visits}, is_loglik=False, tolerance=0.02)
