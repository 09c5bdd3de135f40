"""The Bayesian occupancy model with random site effects."""

from typing import TYPE_CHECKING

from voltine.analyses.declarations import Analysis, Index, ResultSection
from voltine.analyses.references import OCCUPANCY_PAPER
from voltine.analyses.trend_years import trend_years_check, trend_years_warnings
from voltine.config.analyses import Bayesian

if TYPE_CHECKING:
    from voltine.occupancy.bayesian.fit import BayesianFit

BAYESIAN: "Analysis[Bayesian, BayesianFit]" = Analysis(
    name="bayesian",
    title="Bayesian occupancy",
    settings=Bayesian,
    tables={
        "bayesian_index": lambda fit: fit.index,
        "bayesian_fits": lambda fit: fit.fits,
        "bayesian_parameters": lambda fit: fit.parameters,
    },
    fits="bayesian_fits",
    index=Index(table="bayesian_index", label="Share of cells occupied"),
    cost=lambda size, _: 30 + 1e-3 * size.visits,
    checks=(trend_years_check("bayesian"),),
    shared_warnings=lambda fit: trend_years_warnings("bayesian", fit.index),
    methods=lambda _: ["An occupancy model with random site effects was sampled by MCMC (Dennis et al. 2017)."],
    references=(OCCUPANCY_PAPER,),
    section=ResultSection(
        template="bayesian.html", tables=lambda fit: {"index": fit.index, "fits": fit.fits}, safe_for_sensitive=True
    ),
)
