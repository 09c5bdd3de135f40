"""The likelihood of sites that each have a curve of their own, for any shape of brood and any profiled family.

Each site of each problem becomes a small problem in its own linear predictors. A site that a replicate did not draw
then costs nothing, and the chain rule to the parameters is applied once for each site and not for each week.
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from voltine.abundance.curves.broods import BroodCurve
from voltine.abundance.families.base import Observations
from voltine.abundance.families.profiled import Profiled
from voltine.inference.arrays import Array, blocks
from voltine.inference.newton import Derivatives

_SITES_AT_A_TIME = 256
"""Few enough for the working arrays to stay in the processor's cache."""


@dataclass(frozen=True)
class SiteBySite:
    """A site's *local* parameters are its distinct linear predictors, and then the family's own parameters."""

    curve: BroodCurve
    """One site's curve, as a function of its local parameters."""
    design: Array
    """On (site, local parameter, parameter)."""
    family: Profiled
    """Its cells are the weeks."""

    @classmethod
    def of(cls, curve: BroodCurve, profile: Array, family: str, data: Observations) -> Self:
        """Prepare the sites, which have these profiles of `curve` and a positive total each."""
        n_profiles, n_broods, n_slots, size = curve.design.shape
        by_slot = curve.design.reshape(n_profiles, n_broods * n_slots, size).transpose(1, 0, 2)
        is_same = np.array([(by_slot == one).all(axis=(1, 2)) for one in by_slot])
        is_first = is_same.argmax(axis=1) == np.arange(len(by_slot))
        distinct = np.flatnonzero(is_first & by_slot.any(axis=(1, 2)))
        local_curve = replace(
            curve,
            names=[f"predictor{slot}" for slot in distinct],
            design=is_same[:, distinct].reshape(1, n_broods, n_slots, -1).astype(float),
        )
        by_week = Profiled(family, replace(data, cell=data.cell % curve.n_times, n_cells=curve.n_times))
        n_own = len(by_week.names)
        design = np.zeros((len(profile), len(distinct) + n_own, size + n_own))
        design[:, : len(distinct), :size] = by_slot[distinct].transpose(1, 0, 2)[profile]
        design[:, len(distinct) :, size:] = np.eye(n_own)
        return cls(local_curve, design, by_week)

    def derivatives(self, theta: Array, weights: Array) -> Derivatives:
        """Return each problem's log-likelihood, gradient and information, with sites counted `weights` times."""
        n_problems, size = theta.shape
        totals = np.zeros(n_problems), np.zeros((n_problems, size)), np.zeros((n_problems, size, size))
        problem, site = np.nonzero(weights)
        for piece in blocks(len(site), _SITES_AT_A_TIME):
            times = weights[problem[piece], site[piece]]
            present, starts = np.unique(problem[piece], return_index=True)
            for total, part in zip(totals, self._of_sites(theta[problem[piece]], site[piece], times), strict=True):
                total[present] += np.add.reduceat(part, starts)
        return self.family.completed(totals, theta, weights)

    def of_each_site(self, theta: Array) -> Derivatives:
        """Return each site's own log-likelihood, gradient and information at one parameter vector."""
        sites = np.arange(len(self.design))
        found = self._of_sites(np.tile(theta, (len(sites), 1)), sites, np.ones(len(sites)))
        return self.family.completed_by_group(found, theta)

    def _of_sites(self, theta: Array, site: Array, times: Array) -> Derivatives:
        """Return the terms in the means of each `site`, at its row of `theta` and counted so many `times`."""
        design = self.design[site]
        local = np.vecdot(design, theta[:, None])
        split = len(self.curve.names)
        curve = self.curve.evaluate(local[:, :split])
        derivatives, score = self.family.of_single_groups(
            curve.log_value, curve.jacobian, local[:, split:], site, times
        )
        value, gradient, information = derivatives
        information[:, :split, :split] -= curve.curvature(score)
        return value, (gradient[:, None] @ design)[:, 0], design.mT @ information @ design
