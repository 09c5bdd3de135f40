"""Terms on trial, which a model takes only if the data ask for them.

Such a term is costly, and most species have no need of it. So the model is first fitted without it. One expansion of
the wider likelihood about that mode then says how much likelier the term makes the data, by Laplace's approximation.
"""

from dataclasses import dataclass

import numpy as np

from voltine.inference.smooths.bordered import BorderedFit
from voltine.inference.smooths.laplace import SmoothFit
from voltine.inference.smooths.penalties import Evidence, places
from voltine.occupancy.space_time.likelihood import SpaceTimeLikelihood
from voltine.occupancy.space_time.spec import SpaceTimeSettings

LEAST_EVIDENCE = 2.0
"""The terms are taken if they raise the log marginal likelihood by this much, as an idle one does 1 time in 40."""

_LOG_FACTORS = np.linspace(-4, 3, 71)
"""A term's deviation is tried at its prior's scale times the exponentials of these."""


@dataclass(frozen=True)
class Expanded:
    """A likelihood, and its expansion about some point."""

    likelihood: SpaceTimeLikelihood
    fit: SmoothFit | BorderedFit


def asked_for(first: Expanded, settings: SpaceTimeSettings) -> Expanded | None:
    """Return the model with the terms on trial, expanded about the first mode, if the data ask for them."""
    model = first.likelihood.model.with_terms_on_trial(settings, first.fit.mode)
    if model is None:
        return None
    likelihood = SpaceTimeLikelihood(model)
    wider = _widened(first.fit, likelihood)
    return Expanded(likelihood, wider) if evidence(first.fit, wider) > LEAST_EVIDENCE else None


def is_borne_out(first: SmoothFit | BorderedFit, wider: SmoothFit | BorderedFit) -> bool:
    """Return whether the terms still make the data likelier at their own mode, where the expansion is sounder."""
    return evidence(first, wider) > 0


def _widened(fit: SmoothFit | BorderedFit, wider: SpaceTimeLikelihood) -> SmoothFit | BorderedFit:
    """Return the expansion of a wider likelihood about a fit's mode, with the new coefficients at zero."""
    penalties = wider.model.penalties
    known_places = places(fit.penalties)
    known_deviations = dict(zip(known_places, fit.deviations, strict=True))
    parts = [fit.mode[known_places[one.name]] if one.name in known_places else np.zeros(one.size) for one in penalties]
    mode = np.concatenate(parts)
    deviations = np.array([known_deviations.get(one.name, one.start or one.scale) for one in penalties])
    loglik, gradient, information = wider(mode)
    return type(fit)(penalties, deviations, mode, loglik, gradient, information)  # type: ignore[arg-type]


def evidence(fit: SmoothFit | BorderedFit, wider: SmoothFit | BorderedFit) -> float:
    """Return what the wider expansion's new priors add to the log marginal likelihood, each at its best deviation."""
    dense = wider.reduced if isinstance(wider, BorderedFit) else wider.concave()
    target = dense.newton_target()
    blocks = places(dense.penalties)
    total = 0.0
    for penalty, deviation in zip(dense.penalties, dense.deviations, strict=True):
        if penalty not in fit.penalties:
            block = blocks[penalty.name]
            found = Evidence.of(target[block], dense.covariance[block, block], deviation, penalty)
            total += float(found.log_likelihood(np.log(penalty.scale) + _LOG_FACTORS).max())
    return total
