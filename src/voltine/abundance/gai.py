"""The generalised abundance index for one season, as the Python API presents it (Dennis et al. 2016)."""

import warnings

import pandas as pd

from voltine.abundance.counts import Counts
from voltine.abundance.season.curve_fit import CurveFit, Setup, fit_curve
from voltine.abundance.season.fit_columns import parameters_of, site_table
from voltine.abundance.spec import CountModel, CurveName, FamilyName, Sharing
from voltine.errors import RedundancyWarning
from voltine.inference.streams import stream


class GaiFit:
    """A fitted seasonal count model."""

    def __init__(self, fit: CurveFit) -> None:
        self._fit = fit

    def __repr__(self) -> str:
        return f"GaiFit({self.model}, status={self.status}, loglik={self.loglik:.3f}, gai={self.gai:.4g})"

    @property
    def model(self) -> str:
        """The model in the papers' notation, such as `NB/N2`."""
        return self._fit.setup.model.label

    @property
    def status(self) -> str:
        """`ok`, `penalised`, `too_few_data`, `boundary`, `singular` or `not_converged`."""
        return self._fit.estimate.status

    @property
    def reason(self) -> str:
        """Why the status is not `ok`, and anything that was filled in or dropped."""
        return self._fit.reason

    @property
    def loglik(self) -> float:
        """The log-likelihood, with its constants."""
        return self._fit.estimate.loglik

    @property
    def aic(self) -> float:
        """As in the GAI paper, site abundances are not counted as parameters."""
        return self._fit.aic

    @property
    def dispersion(self) -> float:
        """The residual deviance over its degrees of freedom."""
        return self._fit.dispersion

    @property
    def gai(self) -> float:
        """The paper's index G, the plain mean of N over sites. NaN if the data do not fix the scale of N."""
        return float(self._fit.abundance.mean())

    def parameters(self) -> pd.DataFrame:
        """`parameter`, `estimate`, `se` and `se_adjusted`: coefficients, then natural parameters such as `mu1`."""
        return pd.DataFrame(parameters_of(self._fit).columns(), copy=False)

    def sites(self) -> pd.DataFrame:
        """`site`, `year`, `total`, `coverage`, `N`, and `site_index`: the count had every week been walked."""
        return site_table(self._fit)

    def flight_curve(self) -> pd.Series:
        """The share of the season's counts in each week, averaged over the sites where the species was seen."""
        weeks = pd.Index(self._fit.setup.counts.times.astype(int), name="week")
        return pd.Series(self._fit.flight_curve, index=weeks, name="flight_curve")

    def redundancy(self) -> dict[str, float]:
        """The rank test: `n_parameters`, `rank`, and the `smallest` eigenvalue of the scaled information."""
        test = self._fit.redundancy
        return {"n_parameters": test.n_parameters, "rank": test.rank, "smallest": test.smallest} if test else {}


def fit_gai(
    counts: pd.DataFrame,
    *,
    family: FamilyName = "poisson",
    curve: CurveName = "mixture",
    broods: int = 1,
    mu: str = "~ 1",
    sigma: str = "~ 1",
    weight: str = "~ 1",
    survival: str = "~ 1",
    detection: str = "~ 1",
    spread: Sharing = "shared",
    mu_slopes: Sharing = "per_brood",
    spline_df: int = 10,
    weeks: tuple[int, int] | None = None,
    seed: int = 1,
) -> GaiFit:
    """Fit E[count] = N(site) × a(week), with every N profiled out (Dennis et al. 2016, Biometrics 72).

    Args:
        counts: A table with `site`, `week` (or `occasion`) and `count`, and any covariates, which are standardised.
            With a `year` column all years share one likelihood, and `year` may enter the formulas.
        family: The distribution of the counts: `poisson`, `negative_binomial` or `zero_inflated`, or the hierarchical
            `poisson_gamma` and `negative_binomial_gamma`.
        curve: The flight curve a(week): `mixture`, `stopover` or `spline`.
        broods: The number of broods in a mixture or stopover curve.
        mu: A formula for the log of the first brood's mean week, and of each later gap.
        sigma: A formula for the log of a brood's standard deviation.
        weight: A formula for the logit of each brood's share against the last.
        survival: A formula for logit φ of a stopover curve. It may also read `time` and `age`.
        detection: A formula for logit p, in visit covariates.
        spread: Whether the broods' standard deviation is `shared` or `per_brood`.
        mu_slopes: Whether the slopes of `mu` are `shared` or `per_brood`.
        spline_df: The number of basis functions of a spline.
        weeks: The season's first and last week. By default they are those in the table.
        seed: The source of the random starting points.

    Returns:
        The fit, whose `status` says whether it can be used.

    >>> counts = pd.DataFrame({"site": "A", "week": range(1, 8), "count": [0, 2, 9, 20, 9, 2, 0]})
    >>> fit = fit_gai(counts)
    >>> fit.status, round(fit.gai), round(float(fit.parameters().set_index("parameter").estimate["mu1"]), 2)
    ('ok', 42, 4.0)
    """
    model = CountModel(
        family=family,
        curve=curve,
        broods=broods,
        mu=mu,
        sigma=sigma,
        weight=weight,
        survival=survival,
        detection=detection,
        spread=spread,
        mu_slopes=mu_slopes,
        spline_df=spline_df,
    )
    data = Counts.from_frame(counts, model.site_covariates, model.visit_covariates, weeks)
    fit = fit_curve(Setup(model, data), stream(seed, "starts"))
    if fit.warning:
        warnings.warn(fit.warning, RedundancyWarning, stacklevel=2)
    return GaiFit(fit)
