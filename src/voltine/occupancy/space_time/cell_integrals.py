"""The integrals over some cells' effects u and v, with a name for each array that the quadrature's kernels give."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from voltine.inference.arrays import Array
from voltine.occupancy.space_time.detection_nodes import prior_nodes, rough_effects
from voltine.occupancy.space_time.joint_quadrature import integrate_jointly
from voltine.occupancy.space_time.links import misses
from voltine.occupancy.space_time.nodes import place_nodes
from voltine.occupancy.space_time.quadrature import integrate_cells, mean_psi_of_visited


@dataclass(frozen=True)
class Accuracy:
    """How many nodes integrate u and v, and how many modes carry the variance of the score. See `quadrature`."""

    nodes: int = 32
    modes: int = 4
    """A model with v has one more, for its deviation."""
    precision: str = "float32"
    """The type of the information's products. Single precision steers Newton's steps well enough, twice as quickly."""
    detection_nodes: int = 7


USUAL = Accuracy()
"""The accuracy with which the mode is sought."""


@dataclass(frozen=True, kw_only=True)
class Searches:
    """What the visits to some cells found. Arrays follow the cell-years, which come in a run for each cell."""

    starts: Array
    """Where each cell's run begins, followed by the number of cell-years."""
    cell: Array
    """Each cell-year's place among the cells."""
    year: Array
    is_hint: Array
    log_missed: Array
    """log Π(1 − p) over the visits at v = 0, which is the log chance that they all miss a species that is there."""
    effort: Array
    """How fast `log_missed` falls as the predictor η of every visit rises."""
    found_starts: Array
    """Where each cell-year's run of detections begins, followed by their number."""
    found_predictor: Array
    """η on the visit of each detection."""

    @property
    def seen(self) -> Array:
        """Whether each cell-year has a detection."""
        return np.diff(self.found_starts) > 0


@dataclass(frozen=True, kw_only=True)
class CellIntegrals:
    """Some visited cells with their effects integrated out.

    A *moment* is the posterior mean over the effects, and then the projection on each mode. z is the chance that a
    cell-year is occupied, given its visits and the effects.
    """

    searches: Searches
    logit: Array
    """logit ψ less u, on (cell, year)."""
    node_starts: Array
    centres: Array
    nodes: Array
    """The nodes of u, as `place_nodes` gives them."""
    loglik: float
    weighted: Array
    """On (moment, node of u), the posterior weights, and then those times each mode."""
    by_year: Array
    """On (cell-year, 3, moment), the moments of z − ψ, of zeᵛ and of z."""
    means: Array
    """On (cell-year, 4), the means of ψ(1 − ψ), and of z(1 − z) times 1, eᵛ and e²ᵛ."""
    by_cell: Array
    """On (2, cell, moment), the moments of the scores of log σ and of log τ."""
    by_detection: Array
    """For each detection, the moments of the slope of its log odds in η, and then the mean of their curvature."""

    @classmethod
    def of(cls, searches: Searches, logit: Array, time: Array, sigma: float, tau: float, accuracy: Accuracy) -> Self:
        """Integrate the cells.

        Args:
            searches: What their visits found.
            logit: Their logit ψ less u, on (cell, year).
            time: What multiplies a trend in each year.
            sigma: The deviation of u.
            tau: The deviation of v. If it is zero the link of detection is the logit, and otherwise the cloglog.
            accuracy: The numbers of nodes and modes.
        """
        searched_logit = logit[searches.cell, searches.year]
        searched_time = time[searches.year]
        seen = searches.seen
        log_missed = searches.log_missed
        if tau:
            n_detections = np.diff(searches.found_starts[searches.starts])
            guesses = rough_effects(n_detections, np.bincount(searches.cell, searches.effort), tau)
            log_missed = log_missed * np.exp(guesses)[searches.cell]
        placed = place_nodes(searches.starts, searched_logit, log_missed, seen, sigma, accuracy.nodes)
        if tau:
            loglik, weighted, by_year, means, by_cell, by_detection = integrate_jointly(
                searches.starts,
                searched_logit,
                searches.effort,
                searched_time,
                searches.found_starts,
                misses("cloglog", searches.found_predictor).effort,
                *placed,
                sigma,
                guesses,
                *prior_nodes(accuracy.detection_nodes),
                tau,
                accuracy.modes + 1,
            )
        else:
            loglik, weighted, by_year, means, by_cell = integrate_cells(
                searches.starts,
                searched_logit,
                log_missed,
                seen,
                searched_time,
                searches.effort,
                *placed,
                sigma,
                accuracy.modes,
            )
            loglik += float(searches.found_predictor.sum())  # under the logit link, η is a detection's log odds
            by_detection = np.zeros((len(searches.found_predictor), len(weighted) + 1))
            by_detection[:, 0] = 1.0
        node_starts, centres, nodes, _ = placed
        return cls(
            searches=searches,
            logit=logit,
            node_starts=node_starts,
            centres=centres,
            nodes=nodes,
            loglik=loglik,
            weighted=weighted,
            by_year=by_year,
            means=means,
            by_cell=by_cell,
            by_detection=by_detection,
        )

    @property
    def score(self) -> Array:
        """The moments of z − ψ, on (cell-year, moment)."""
        return self.by_year[:, 0]

    @property
    def exposure(self) -> Array:
        """The moments of zeᵛ, on (cell-year, moment). It multiplies the log chance of each miss."""
        return self.by_year[:, 1]

    @property
    def exposed_doubt(self) -> Array:
        """The mean of z(1 − z)eᵛ in each cell-year, which is the slope of z in `log_missed`."""
        return self.means[:, 2]

    @property
    def abundance_if_there(self) -> Array:
        """The mean of eᵛ in each cell-year, were it occupied."""
        exposure, occupied = self.by_year[:, 1:, 0].T
        return np.divide(exposure, occupied, out=np.ones(len(occupied)), where=occupied > 0)

    @property
    def detection_scores(self) -> Array:
        """The moments of the slope of each detection's log odds, on (detection, moment)."""
        return self.by_detection[:, :-1]

    @property
    def detection_curvature(self) -> Array:
        """The mean second derivative of each detection's log odds."""
        return self.by_detection[:, -1]

    def occupancy(self, n_modes: int | None = None) -> tuple[Array, Array]:
        """Return the chance π that each cell is occupied in every year. It is z if it was visited, and otherwise ψ.

        Returns:
            The mean of π and its projections on the first `n_modes` modes or else on all, on (moment, cell, year), and
            the mean of π(1 − π), on (cell, year).
        """
        searches = self.searches
        wanted = slice(None if n_modes is None else 1 + n_modes)
        weighted = self.weighted[wanted]
        moments, slope = mean_psi_of_visited(self.logit, self.node_starts, self.centres, self.nodes, weighted)
        occupied = self.by_year[:, 2, wanted].copy()
        occupied[searches.seen] = np.arange(len(weighted)) == 0
        visited = ~searches.is_hint
        moments[:, searches.cell[visited], searches.year[visited]] = occupied[visited].T
        slope[searches.cell[visited], searches.year[visited]] = self.means[visited, 1]
        return moments, slope
