"""The rank test for parameter redundancy (Matechou et al. 2014, section 2.2)."""

from dataclasses import dataclass

import numpy as np

from voltine.abundance.season.flight_curve import Flight
from voltine.inference.arrays import Array

NEARLY_REDUNDANT = 1e-3
"""A combination of parameters is nearly redundant if N and the others leave less of its information than this."""


@dataclass(frozen=True)
class Redundancy:
    """The rank of the derivatives of the expected counts, not counting the site abundances."""

    n_parameters: int
    rank: int
    smallest: float
    """The smallest eigenvalue of the information at the estimate, scaled to ones on the diagonal."""
    weakest: tuple[str, ...]
    """The parameters that make up that eigenvalue's direction."""

    @property
    def warning(self) -> str:
        """What to tell the user, or nothing if the model is well clear of redundancy."""
        if self.rank < self.n_parameters:
            return f"parameter redundant: rank {self.rank} of {self.n_parameters} ({', '.join(self.weakest)})"
        return f"close to parameter redundant ({', '.join(self.weakest)})" if self.smallest < NEARLY_REDUNDANT else ""


def rank_test(flight: Flight, theta: Array) -> Redundancy:
    """The rank is the largest at five points around the estimate, since any one of them may be unlucky."""
    names, data = flight.seen.names, flight.observations()
    theta = theta[: len(names)]
    points = np.vstack([theta, theta.clip(-3, 3) + 0.1 * np.random.default_rng(0).standard_normal((5, len(names)))])
    spectra = []
    for point in points:
        values = flight.seen.evaluate(point[None])
        mean = np.exp(values.log_value[0, data.cell]) + 1e-300
        slopes, covered = values.jacobian[0, data.cell].T, data.sums(mean)
        weight = mean * (data.sums(data.count) / covered)[data.group]
        scale = np.sqrt(slopes**2 @ weight + 1e-300)
        slopes = (slopes - (data.sums(slopes * mean) / covered)[:, data.group]) / scale[:, None]
        spectra.append(np.linalg.eigh((slopes * weight) @ slopes.T))
    rank = max(int((spectrum.eigenvalues > 1e-11).sum()) for spectrum in spectra[1:])
    weakest = tuple(name for name, part in zip(names, spectra[0].eigenvectors[:, 0], strict=True) if abs(part) > 0.25)
    return Redundancy(len(names), rank, float(spectra[0].eigenvalues[0]), weakest)
