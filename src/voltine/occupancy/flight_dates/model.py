"""The model of which of a cell-year's visits had the species.

The detections of cell c in year y are shared among its visits in proportion to

    exp(g(week − slide(c, y)) + effort),   slide = trend × y + north × latitude + year effect + district effect,

where g is the log of the typical flight curve. The total is taken as given, so occupancy, numbers, and whatever else
is the same on all those visits, drop out.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from voltine.inference.arrays import Array
from voltine.inference.smooths.penalties import Penalty, places
from voltine.occupancy.flight_dates.curve import SeasonSpline
from voltine.occupancy.flight_dates.departures import Columns, Departure, Layout
from voltine.occupancy.flight_dates.kernel import shared_out
from voltine.occupancy.flight_dates.visits import Repeats

LIST_LENGTH = "list length"


@dataclass(frozen=True, kw_only=True)
class Term:
    """One term of one departure."""

    departure: int
    name: str
    columns: Columns
    penalty: Penalty


@dataclass(frozen=True, kw_only=True)
class Evaluation:
    """The log-likelihood at some coefficients, with its gradient and its expected information."""

    loglik: float
    gradient: Array
    information: Array
    scores: Array
    """The derivative in each departure, on (cell-year, departure)."""
    own_information: Array
    """The information on each departure, likewise."""


@dataclass(frozen=True, kw_only=True)
class FlightModel:
    """The likelihood and the priors. The coefficients are the curve's, then effort's, and then each term's."""

    repeats: Repeats
    spline: SeasonSpline
    layout: Layout
    departures: list[Departure]
    """The first is the slide."""
    reads_lists: bool = False
    """Whether the length of each list is a part of its effort."""

    @cached_property
    def terms(self) -> list[Term]:
        """The terms that the departures have and the data support."""
        return [
            Term(departure=number, name=name, columns=columns, penalty=departure.penalty(name, columns.size))
            for number, departure in enumerate(self.departures)
            for name, columns in self.layout.columns.items()
            if name in departure.scales
        ]

    @cached_property
    def penalties(self) -> tuple[Penalty, ...]:
        visits = self.repeats.visits
        effort = Penalty("effort", visits.effort.shape[1], scale=2.0, estimated=False)
        lists = Penalty(LIST_LENGTH, self.reads_lists * visits.list_length.shape[1], scale=2.0, estimated=False)
        return (*self.spline.penalties, effort, lists, *(term.penalty for term in self.terms))

    @cached_property
    def slots(self) -> dict[str, slice]:
        """Where the coefficients of each penalty are."""
        return places(self.penalties)

    @property
    def size(self) -> int:
        return sum(penalty.size for penalty in self.penalties)

    @property
    def curve(self) -> slice:
        """Where the curve's coefficients are."""
        return slice(0, self.spline.to_splines.shape[1])

    def slots_of(self, term: Term) -> slice:
        return self.slots[term.penalty.name]

    def taken_from(self, other: "FlightModel", theta: Array) -> Array:
        """Return its coefficients from another model's. Those that only this one has are zero."""
        own = np.zeros(self.size)
        for name, block in other.slots.items():
            if block.stop > block.start and self.slots[name].stop > self.slots[name].start:
                own[self.slots[name]] = theta[block]
        return own

    def departures_at(self, theta: Array) -> Array:
        """Return the departures on (cell-year, departure). They are linear in the coefficients."""
        values = np.zeros((len(self.repeats), len(self.departures)))
        for term in self.terms:
            values[:, term.departure] += term.columns.value * theta[self.slots_of(term)][term.columns.place]
        return values

    @cached_property
    def _kernel_data(self) -> tuple[Array, ...]:
        """The kernel's arguments that are the same at any coefficients. It has one B-spline more than the curve."""
        visits = self.repeats.visits
        spline = self.spline

        def by_visit(factors: list[Array | float]) -> Array:
            return np.column_stack([np.broadcast_to(factor, visits.week.shape) for factor in factors])

        no_terms = np.zeros((len(self.repeats), 0), np.int64)
        return (
            self.repeats.starts,
            self.repeats.found,
            (visits.week - spline.origin) / spline.spacing,
            np.hstack([visits.effort, visits.list_length]) if self.reads_lists else visits.effort,
            by_visit([one.delays for one in self.departures]) / spline.spacing,
            by_visit([one.raises for one in self.departures]),
            np.array([term.departure for term in self.terms], np.int64),
            np.column_stack([no_terms, *(1 + self.slots_of(term).start + term.columns.place for term in self.terms)]),
            np.column_stack([no_terms, *(term.columns.value for term in self.terms)]),
        )

    def evaluate(self, theta: Array) -> Evaluation:
        """Return the likelihood and its derivatives."""
        to_splines = self.spline.to_splines
        n_splines = len(to_splines)

        def from_splines(values: Array) -> Array:
            return np.concatenate([to_splines.T @ values[:n_splines], values[n_splines:]])

        with_splines = np.concatenate([to_splines @ theta[self.curve], theta[self.curve.stop :]])
        gradient = np.zeros(len(with_splines))
        lower = np.zeros((len(with_splines), len(with_splines)))
        scores = np.empty((len(self.repeats), len(self.departures)))
        own_information = np.empty(scores.shape)
        outputs = (gradient, lower, scores, own_information)
        loglik = shared_out(*self._kernel_data, n_splines, with_splines, *outputs)  # type: ignore[call-arg, arg-type]
        information = lower + lower.T - np.diag(np.diag(lower))
        return Evaluation(
            loglik=loglik,
            gradient=from_splines(gradient),
            information=from_splines(from_splines(information).T),
            scores=scores,
            own_information=own_information,
        )
