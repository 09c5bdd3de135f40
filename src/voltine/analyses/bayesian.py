"""The Bayesian occupancy model with random site effects."""

from importlib.util import find_spec
from typing import TYPE_CHECKING

from voltine.analyses.declarations import Analysis, Index, ResultSection
from voltine.analyses.references import OCCUPANCY_PAPER
from voltine.analyses.trend_years import trend_years_check, trend_years_warnings
from voltine.config.analyses import Bayesian
from voltine.errors import InputError

if TYPE_CHECKING:
    from voltine.analyses.input_facts import InputFacts
    from voltine.occupancy.bayesian.fit import BayesianFit


def _check_sampler(settings: Bayesian, inputs: "InputFacts") -> None:
    if find_spec("numpyro") is None:
        raise InputError("`bayesian` needs NumPyro. Install Voltine with its 'bayes' extra, or remove the key.")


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
    checks=(trend_years_check("bayesian"), _check_sampler),
    shared_warnings=lambda fit: trend_years_warnings("bayesian", fit.index),
    methods=lambda _: ["An occupancy model with random site effects was sampled by MCMC (Dennis et al. 2017)."],
    references=(OCCUPANCY_PAPER,),
    section=ResultSection(
        template="bayesian.html", tables=lambda fit: {"index": fit.index, "fits": fit.fits}, safe_for_sensitive=True
    ),
)
