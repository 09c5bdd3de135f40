"""Fit an N-mixture model, and say when its estimate of abundance is infinite."""

from dataclasses import replace
from typing import Literal

import numpy as np
import pandas as pd
from scipy.special import expit, logit, nbdtrik, pdtrik

from voltine.abundance.nmixture.likelihood import NMixtureLikelihood, Terms
from voltine.abundance.nmixture.moments import Moments
from voltine.abundance.nmixture.tables import NMixtureFit, tabulate
from voltine.abundance.spec import BasicFamily, require_choice
from voltine.errors import InputError
from voltine.inference.arrays import Array
from voltine.inference.basis import Basis
from voltine.inference.estimate import FLAT_SE, Estimate, best_estimate
from voltine.inference.newton import in_pieces, maximise
from voltine.inference.repeats import Repeats, scaled_columns

Form = Literal["multivariate", "summed"]
TAIL = 1e-10
"""K is chosen so that abundance exceeds it with less than this probability."""

LARGEST_COUNT = 3000
"""Beyond this, the multivariate form's coefficients take too much memory, and the model is not credible."""

_EXTRAS = {"poisson": [], "negative_binomial": ["log_size"], "zero_inflated": ["logit_empty"]}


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

    `counts` has a row per visit with `site`, `count` (empty if there was no visit) and covariates, which are used
    as they are. `abundance` is a formula for log λ, and `detection` one for logit p. The exact multivariate
    form is always fitted first, so that no K can make an infinite estimate look finite. `form="summed"` then refits
    with a sum up to `upper`, by default a K from the tail of the fitted distribution.

    >>> counts = pd.DataFrame({"site": np.repeat(range(4), 2), "count": [0, 3, 3, 0, 1, 2, 2, 1]})
    >>> fit = fit_nmixture(counts)
    >>> fit.status, fit.abundance, round(fit.lambda_p, 4)
    ('unbounded', nan, 1.5)
    """
    require_choice("family", family, BasicFamily)
    require_choice("form", form, Form)
    data = Repeats.of(counts, "count", None, abundance, detection)
    count, moments = data.values, Moments.of(data.values, data.starts)
    if upper is not None and (form != "summed" or upper < count.max()):
        raise InputError(f"upper applies to the summed form, and must be at least the largest count ({count.max():g}).")
    if count.max() > LARGEST_COUNT:
        raise InputError(f"An N-mixture model takes counts up to {LARGEST_COUNT:,}, and one is {count.max():,.0f}.")
    (by_site, _, site_scaling), (by_visit, _, visit_scaling) = (
        scaled_columns(abundance, data.sites),
        scaled_columns(detection, data.visits),
    )
    site_basis, visit_basis = Basis.of(by_site.matrix), Basis.of(by_visit.matrix)
    x, v = site_basis.working(by_site.matrix).T, visit_basis.working(by_visit.matrix).T
    split, end = x.shape[1], x.shape[1] + v.shape[1]
    names = site_basis.names("lambda", by_site.names) + visit_basis.names("p", by_visit.names) + _EXTRAS[family]
    likelihood = NMixtureLikelihood(family, x, v, count, data.starts, Terms.of(count, data.starts, None))
    found = Estimate.failed("too_few_data", "the species was never counted", names)
    if count.any():
        found = _maximum(likelihood, _starts(likelihood, moments), names)
    known = bool((found.se[[0, split]] < FLAT_SE).all()) and found.status != "not_converged"
    rarely_seen = expit(v @ found.values[split:end]).mean() < 0.01
    if known and form == "summed":
        upper = upper or _upper(family, np.exp(x @ found.values[:split]).max(), found.values[end:], count.max())
        found = _maximum(replace(likelihood, terms=Terms.of(count, data.starts, upper)), found.values, names)
    elif rarely_seen and not known:
        found = found.marked(
            "unbounded", "the likelihood rises without limit as λ grows and p shrinks: only λp is estimable"
        )
    known |= found.status == "boundary" and found.se[0] < FLAT_SE  # perfect detection
    transform = np.eye(len(names))
    transform[:split, :split], transform[split:end, split:end] = site_basis.transform, visit_basis.transform
    notes = [
        *site_scaling.notes,
        *visit_scaling.notes,
        *site_basis.notes("abundance", by_site.names),
        *visit_basis.notes("detection", by_visit.names),
    ]
    return tabulate(
        found.noting(*notes),
        likelihood,
        transform,
        data.sites["site"].to_numpy(),
        moments,
        known,
        upper if known else None,
    )
