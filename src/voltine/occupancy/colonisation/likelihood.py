"""The workflow model's likelihood, with each cell's chain summed out and its effect on detection integrated out."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from voltine.inference.arrays import Array
from voltine.occupancy.colonisation.chain import DETECTION, OCCUPIED, condition_chains, differentiate_chains
from voltine.occupancy.colonisation.model import CellDesign, Model
from voltine.occupancy.colonisation.pieces import Nodes, Outcomes, Piece
from voltine.occupancy.colonisation.searches import Searches


@dataclass(frozen=True, kw_only=True)
class Conditioned:
    """A piece's chains given its visits, at each node."""

    initial: Array
    rates: Array
    nodes: Nodes
    outcomes: Outcomes
    posteriors: Array
    """As `condition` gives them, on (node, 3, year, cell)."""
    weights: Array
    """The nodes' posterior weights, on (node, cell)."""
    loglik: float

    @classmethod
    def of(cls, model: Model, piece: Piece, design: CellDesign, theta: Array) -> Self:
        """Condition a piece's chains at some coefficients."""
        levels = model.levels(theta)
        initial, rates = model.chances(design, levels, model.sums(design, theta))
        nodes = piece.nodes(levels[DETECTION], float(model.tau(theta)))
        outcomes = piece.outcomes(levels[DETECTION], nodes.effect)
        posteriors = np.empty((len(nodes.effect), 3, *piece.unseen.shape))
        logs = np.empty(nodes.effect.shape)
        for log_chance, posterior, log in zip(outcomes.log_chance, posteriors, logs, strict=True):
            condition_chains(initial, rates, piece.missed(log_chance), piece.unseen, posterior, log)
            log += piece.by_cell(log_chance, piece.seen)
        logs += nodes.log_weight
        highest = logs.max(axis=0)
        weights = np.exp(logs - highest)
        total = weights.sum(axis=0)
        return cls(
            initial=initial,
            rates=rates,
            nodes=nodes,
            outcomes=outcomes,
            posteriors=posteriors,
            weights=weights / total,
            loglik=float((highest + np.log(total)).sum()),
        )

    def occupied(self) -> Array:
        """Return the chance that each cell is occupied given its visits, on (year, cell)."""
        return np.einsum("kc,ktc->tc", self.weights, self.posteriors[:, OCCUPIED])


@dataclass(frozen=True, kw_only=True)
class _Local:
    """A piece's derivatives in the years' levels, and in each cell's *directions*: its parts' sums and then log τ."""

    of_years: Array
    of_directions: Array
    """The gradient, on (direction, cell)."""
    between_years: Array
    with_years: Array
    """On (direction, predictor and year, cell)."""
    between_directions: Array
    """On (direction, direction, cell), below the diagonal and on it."""


def _local_derivatives(model: Model, piece: Piece, design: CellDesign, found: Conditioned) -> _Local:
    """Average the chains' derivatives over the nodes, and take the covariance of their scores from the information."""
    n_years, n_cells = piece.unseen.shape
    n_nodes = len(found.weights)
    predictors = np.array([*(part.predictor for part in model.parts), DETECTION])
    slope = np.zeros((n_years, n_cells))
    directions = np.array([*design.factors, slope])
    year_scores = np.empty((n_nodes, 3, n_years, n_cells))
    direction_scores = np.empty((n_nodes, len(predictors), n_cells))
    between_years = np.zeros((3 * n_years, 3 * n_years))
    with_years = np.zeros((len(predictors), 3 * n_years, n_cells))
    between_directions = np.zeros((len(predictors), len(predictors), n_cells))
    for node in range(n_nodes):
        slope[piece.year, piece.cell] = found.outcomes.slope[node]
        np.multiply(slope, found.nodes.effect[node], out=directions[-1])  # v = τ × a standard effect, so dv/dlog τ = v
        differentiate_chains(
            found.initial,
            found.rates,
            found.posteriors[node],
            slope,
            predictors,
            directions,
            found.weights[node],
            year_scores[node],
            direction_scores[node],
            between_years,
            with_years,
            between_directions,
        )

    effect = found.nodes.effect[:, piece.cell]
    occupied = found.posteriors[:, OCCUPIED, piece.year, piece.cell]
    bend = found.weights[:, piece.cell] * occupied * found.outcomes.bend
    of_detection = DETECTION * n_years + np.arange(n_years)
    between_years[of_detection, of_detection] += np.bincount(piece.year, bend.sum(axis=0), n_years)
    with_years[-1, of_detection[piece.year], piece.cell] += (bend * effect).sum(axis=0)
    of_directions = np.einsum("kc,kjc->jc", found.weights, direction_scores)
    between_directions[-1, -1] += piece.by_cell((bend * effect**2).sum(axis=0)) - of_directions[-1]

    root = np.sqrt(found.weights)[:, None]
    level_scores = year_scores.reshape(n_nodes, -1, n_cells)
    of_years = np.einsum("kc,kyc->yc", found.weights, level_scores)
    level_scores -= of_years
    level_scores *= root
    direction_scores = (direction_scores - of_directions) * root
    for scores in level_scores:
        between_years -= scores @ scores.T
    with_years -= np.einsum("kjc,kyc->jyc", direction_scores, level_scores)
    between_directions -= np.einsum("kic,kjc->ijc", direction_scores, direction_scores)
    return _Local(
        of_years=of_years.sum(axis=1),
        of_directions=of_directions,
        between_years=between_years,
        with_years=with_years,
        between_directions=between_directions,
    )


class Likelihood:
    """A model's log-likelihood of some searches, as a function of its coefficients."""

    def __init__(self, model: Model, searches: Searches) -> None:
        self.model = model
        pieces = Piece.all_of(searches, len(model.area.years), model.area.regions.zone)
        self.pieces = [(piece, model.design_of(piece.cells)) for piece in pieces]

    def __call__(self, theta: Array) -> tuple[float, Array, Array]:
        """Return the log-likelihood, its gradient and its information."""
        model = self.model
        (tau_slot,) = model.cell_effects.numbers
        numbers = [*(part.numbers for part in model.parts), model.cell_effects.numbers]
        ends = np.cumsum([len(own) for own in numbers])
        places = [slice(end - len(own), end) for own, end in zip(numbers, ends, strict=True)]
        n_levels = len(model.year_columns)
        value = 0.0
        of_years = np.zeros(n_levels)
        of_columns = np.zeros(ends[-1])
        between_years = np.zeros((n_levels, n_levels))
        with_years = np.zeros((ends[-1], n_levels))
        between_columns = np.zeros((ends[-1], ends[-1]))
        for piece, design in self.pieces:
            found = Conditioned.of(model, piece, design, theta)
            local = _local_derivatives(model, piece, design, found)
            value += found.loglik
            of_years += local.of_years
            between_years += local.between_years
            columns = [*design.columns, np.ones((len(piece.cells), 1), np.float32)]
            between_directions = local.between_directions.astype(np.float32)
            for one, own in enumerate(columns):
                of_columns[places[one]] += local.of_directions[one] @ own
                with_years[places[one]] += own.T @ local.with_years[one].T.astype(np.float32)
                weighted = [columns[other] * between_directions[one, other, :, None] for other in range(one + 1)]
                between_columns[places[one], : ends[one]] += own.T @ np.hstack(weighted)

        in_columns = np.concatenate(numbers)
        gradient = np.zeros(len(theta))
        gradient[model.year_numbers] = of_years @ model.year_columns
        gradient[in_columns] = of_columns
        information = np.zeros((len(theta), len(theta)))
        information[np.ix_(in_columns, in_columns)] = np.tril(between_columns) + np.tril(between_columns, -1).T
        information[np.ix_(in_columns, model.year_numbers)] = with_years @ model.year_columns
        information[np.ix_(model.year_numbers, in_columns)] = (with_years @ model.year_columns).T
        of_levels = model.year_columns.T @ between_years @ model.year_columns
        information[np.ix_(model.year_numbers, model.year_numbers)] = of_levels

        growth = model.cell_effects.columns.growth(theta[tau_slot])  # from log τ to the coefficient that sets it
        information[tau_slot] *= growth
        information[:, tau_slot] *= growth
        information[tau_slot, tau_slot] += gradient[tau_slot] * growth * (1 - growth)
        gradient[tau_slot] *= growth
        return value, gradient, information
