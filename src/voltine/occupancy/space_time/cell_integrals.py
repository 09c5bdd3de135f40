"""The integrals over some cells' effects u, with a name for each array that the quadrature's kernels give."""

from dataclasses import dataclass
from typing import Self

from voltine.inference.arrays import Array
from voltine.occupancy.space_time.nodes import place_nodes
from voltine.occupancy.space_time.quadrature import integrate_cells, occupancy_of_visited


@dataclass(frozen=True)
class Accuracy:
    """How many nodes integrate u, and how many modes carry the variance of the score. See `quadrature`."""

    nodes: int = 32
    modes: int = 4
    precision: str = "float32"
    """The type of the information's products. Single precision steers Newton's steps well enough, twice as quickly."""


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
    seen: Array
    log_missed: Array
    """log Π(1 − p) over the visits, which is the log chance that they all miss a species that is there."""
    effort: Array
    """Σ p over the visits."""


@dataclass(frozen=True, kw_only=True)
class CellIntegrals:
    """Some visited cells with u integrated out. A *moment* is the mean over u, and then the projection on each mode."""

    searches: Searches
    logit: Array
    """logit ψ less u, on (cell, year)."""
    node_starts: Array
    centres: Array
    nodes: Array
    loglik: float
    """The log-likelihood without the odds of the detections."""
    weighted: Array
    by_year: Array
    by_cell: Array
    """`weighted`, `by_year` and `by_cell` are as `integrate_cells` returns them."""

    @classmethod
    def of(cls, searches: Searches, logit: Array, time: Array, sigma: float, accuracy: Accuracy) -> Self:
        """Integrate the cells, whose logit ψ less u is on (cell, year). `time` multiplies a trend in each year."""
        searched_logit = logit[searches.cell, searches.year]
        node_starts, centres, nodes, prior = place_nodes(
            searches.starts, searched_logit, searches.log_missed, searches.seen, sigma, accuracy.nodes
        )
        loglik, weighted, by_year, by_cell = integrate_cells(
            searches.starts,
            searched_logit,
            searches.log_missed,
            searches.seen,
            time[searches.year],
            searches.effort,
            node_starts,
            centres,
            nodes,
            prior,
            sigma,
            accuracy.modes,
        )
        return cls(
            searches=searches,
            logit=logit,
            node_starts=node_starts,
            centres=centres,
            nodes=nodes,
            loglik=loglik,
            weighted=weighted,
            by_year=by_year,
            by_cell=by_cell,
        )

    @property
    def score(self) -> Array:
        """The moments of z − ψ on (cell-year, moment), where z is the chance of being occupied given u."""
        return self.by_year[:, 0]

    @property
    def occupied(self) -> Array:
        """The moments of z, on (cell-year, moment)."""
        return self.by_year[:, 1]

    @property
    def doubt(self) -> Array:
        """The mean of z(1 − z) in each cell-year."""
        return self.by_year[:, 2, 1]

    def occupancy(self, n_modes: int) -> tuple[Array, Array]:
        """Return the chance π that each cell is occupied in every year, whether or not it was visited in that one.

        Returns:
            The mean of π and its projections on the first `n_modes` modes, on (moment, cell, year), and the mean of
            π(1 − π), on (cell, year).
        """
        searches = self.searches
        return occupancy_of_visited(
            searches.starts,
            searches.year,
            searches.log_missed,
            searches.seen,
            self.logit,
            self.node_starts,
            self.centres,
            self.nodes,
            self.weighted[: 1 + n_modes],
        )
