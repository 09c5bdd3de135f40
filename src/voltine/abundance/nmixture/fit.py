"""Fit an N-mixture model, and say when its estimate of abundance is infinite."""

from dataclasses import dataclass, replace
from typing import Literal, Self

import numpy as np
import pandas as pd
from scipy.linalg import block_diag
from scipy.special import expit, logit, nbdtrik, pdtrik

from voltine.abundance.nmixture.likelihood import NMixtureLikelihood, Summands
from voltine.abundance.nmixture.moments import Moments
from voltine.abundance.nmixture.tables import NMixtureFit, tabulate
from voltine.abundance.spec import BasicFamily, require_choice
from voltine.errors import InputError
from voltine.inference.arrays import Array
from voltine.inference.estimate import FLAT_SE, Estimate, best_estimate
from voltine.inference.formulas.aliasing import Basis
from voltine.inference.newton import in_pieces, maximise
from voltine.inference.repeats import Repeats, scaled_columns

Form = Literal["multivariate", "summed"]
TAIL = 1e-10
"""K is chosen so that abundance exceeds it with less than this probability."""

LARGEST_COUNT = 3000
"""Beyond this, the multivariate form's coefficients take too much memory, and the model is not credible."""

_EXTRAS = {"poisson": [], "negative_binomial": ["log_size"], "zero_inflated": ["logit_empty"]}


@dataclass(frozen=True, kw_only=True)
class _Design:
    """Orthonormal columns for log λ and logit p. The parameters are theirs, and then the family's extras."""

    by_site: Array
    by_visit: Array
    names: list[str]
    transform: Array
    """From the working parameters to those of the real columns."""
    notes: list[str]

    @classmethod
    def of(cls, data: Repeats, family: str, *, abundance: str, detection: str) -> Self:
        by_site, _, site_scaling = scaled_columns(abundance, data.sites)
        by_visit, _, visit_scaling = scaled_columns(detection, data.visits)
        site_basis, visit_basis = Basis.of(by_site.matrix), Basis.of(by_visit.matrix)
        dropped = site_basis.notes("abundance", by_site.names) + visit_basis.notes("detection", by_visit.names)
        return cls(
            by_site=site_basis.working(by_site.matrix).T,
            by_visit=visit_basis.working(by_visit.matrix).T,
            names=site_basis.names("lambda", by_site.names) + visit_basis.names("p", by_visit.names) + _EXTRAS[family],
            transform=block_diag(site_basis.transform, visit_basis.transform, np.eye(len(_EXTRAS[family]))),
            notes=[*site_scaling.notes, *visit_scaling.notes, *dropped],
        )

    @property
    def detection(self) -> slice:
        return slice(self.by_site.shape[1], self.by_site.shape[1] + self.by_visit.shape[1])

    @property
    def extras(self) -> slice:
        return slice(self.detection.stop, None)

    def separates_abundance_from_detection(self, found: Estimate) -> bool:
        intercepts = [0, self.detection.start]
        return bool((found.se[intercepts] < FLAT_SE).all()) and found.status != "not_converged"

    def largest_mean(self, found: Estimate) -> float:
        return np.exp(self.by_site @ found.values[: self.detection.start]).max()

    def mean_detection(self, found: Estimate) -> float:
        return expit(self.by_visit @ found.values[self.detection]).mean()


def _require_bounds(largest: float, form: Form, upper: int | None) -> None:
    if upper is not None and (form != "summed" or upper < largest):
        raise InputError(f"upper applies to the summed form, and must be at least the largest count ({largest:g}).")
    if largest > LARGEST_COUNT:
        raise InputError(f"An N-mixture model takes counts up to {LARGEST_COUNT:,}, and one is {largest:,.0f}.")


def _starts(likelihood: NMixtureLikelihood, moments: Moments) -> Array:
    """Moment estimates, and a high and a low detection with the same λp."""
    p = np.array([np.clip(np.nan_to_num(moments.detection(likelihood.family), nan=0.3), 0.02, 0.9), 0.6, 0.03])
    split = likelihood.site_columns.shape[1]
    starts = np.zeros((3, split + likelihood.visit_columns.shape[1] + len(_EXTRAS[likelihood.family])))
    starts[:, 0], starts[:, split] = np.log(moments.mean / p), logit(p)
    return starts


def _upper(family: str, mean: float, extra: Array, largest: float) -> int:
    size = min(np.exp(extra.sum()), 1e6)
    tail = nbdtrik(1 - TAIL, size, size / (size + mean)) if family == "negative_binomial" else pdtrik(1 - TAIL, mean)
    return int(np.ceil(tail) + largest)


def _maximum(likelihood: NMixtureLikelihood, starts: Array, names: list[str]) -> Estimate:
    return best_estimate(
        maximise(in_pieces(likelihood, 20_000 // len(likelihood.terms.n) + 1), starts, radius=1), names
    )


def require_fittable(
    counts: pd.DataFrame, *, family: BasicFamily, abundance: str, detection: str, form: Form, upper: int | None
) -> None:
    """Raise the error that `fit_nmixture` would raise for these arguments, without fitting."""
    data = Repeats.of(counts, "count", None, abundance, detection)
    _require_bounds(data.values.max(), form, upper)
    _Design.of(data, family, abundance=abundance, detection=detection)


def fit_nmixture(
    counts: pd.DataFrame,
    *,
    family: BasicFamily = "poisson",
    abundance: str = "~ 1",
    detection: str = "~ 1",
    form: Form = "multivariate",
    upper: int | None = None,
) -> NMixtureFit:
    """Fit counts ~ Binomial(N, p), where N has mean λ and is closed over a site's visits (Royle 2004).

    The exact multivariate form is always fitted first, so that no K can make an infinite estimate look finite.

    Args:
        counts: A row for each visit, with `site`, `count` (empty if there was no visit) and any covariates, which are
            used as they are.
        family: The distribution of N: `poisson`, `negative_binomial` or `zero_inflated`.
        abundance: A formula for log λ, in site covariates.
        detection: A formula for logit p, in site and visit covariates.
        form: `multivariate`, or `summed` to refit with a sum over N up to `upper`.
        upper: K for the summed form. By default it comes from the tail of the fitted distribution.

    Returns:
        The estimates, with tables of the parameters and the sites. The `status` is `unbounded` if abundance is not
        finite.

    >>> counts = pd.DataFrame({"site": np.repeat(range(4), 2), "count": [0, 3, 3, 0, 1, 2, 2, 1]})
    >>> fit = fit_nmixture(counts)
    >>> fit.status, fit.abundance, round(fit.lambda_p, 4)
    ('unbounded', nan, 1.5)
    """
    require_choice("family", family, BasicFamily)
    require_choice("form", form, Form)
    data = Repeats.of(counts, "count", None, abundance, detection)
    count, moments = data.values, Moments.of(data.values, data.starts)
    _require_bounds(count.max(), form, upper)
    design = _Design.of(data, family, abundance=abundance, detection=detection)
    likelihood = NMixtureLikelihood(
        family, design.by_site, design.by_visit, count, data.starts, Summands.of(count, data.starts, None)
    )
    found = Estimate.failed("too_few_data", "the species was never counted", design.names)
    if count.any():
        found = _maximum(likelihood, _starts(likelihood, moments), design.names)
    known = design.separates_abundance_from_detection(found)
    if known and form == "summed":
        upper = upper or _upper(family, design.largest_mean(found), found.values[design.extras], count.max())
        found = _maximum(replace(likelihood, terms=Summands.of(count, data.starts, upper)), found.values, design.names)
    elif not known and design.mean_detection(found) < 0.01:
        reason = "the likelihood rises without limit as λ grows and p shrinks: only λp is estimable"
        found = found.marked("unbounded", reason)
    known |= found.status == "boundary" and found.se[0] < FLAT_SE  # perfect detection
    sites = data.sites["site"].to_numpy()
    return tabulate(
        found.noting(*design.notes), likelihood, design.transform, sites, moments, known, upper if known else None
    )
