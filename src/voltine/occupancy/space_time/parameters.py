"""The table of a fitted space-time model's parameters, as its terms report them."""

import numpy as np
import pandas as pd

from voltine.inference.arrays import Array
from voltine.inference.smooths.bordered import BorderedFit
from voltine.inference.smooths.columns import CellEffects
from voltine.inference.smooths.slots import reported
from voltine.inference.smooths.terms.base import Parameter
from voltine.occupancy.space_time.fit import FEWEST_DRAWS, Fitted
from voltine.occupancy.space_time.model import Model
from voltine.occupancy.space_time.terms.base import PSI

_N_QUANTILES = 100


def parameter_table(fitted: Fitted) -> pd.DataFrame:
    """Return the `year`, `parameter`, `estimate` and `se` of the coefficients, the deviations and the year effects.

    Only the year effects have a year. The parameters of ψ are on the scale of logit ψ given u, and coefficients are
    those of the formulas' own columns.
    """
    # Every parameter is worked out at the mode, and then at each draw.
    points = np.vstack([fitted.smooth.mode, fitted.draws[:FEWEST_DRAWS]])
    model = fitted.model
    of_terms = reported(model.designs, model.slots, model.psi.scale.conditional(points))
    rows = [
        *(row for row in of_terms if row.year is None),
        *_prior_deviations(fitted, points),
        *_cell_deviations(model, points),
        *_level_deviation(fitted),
        *(row for row in of_terms if row.year is not None),
    ]
    return pd.DataFrame(
        {
            "year": pd.array([row.year for row in rows], dtype="Int64"),
            "parameter": [row.name for row in rows],
            "estimate": [row.values[0] for row in rows],
            "se": [row.values[1:].std(ddof=1) for row in rows],
        }
    )


def _prior_deviations(fitted: Fitted, points: Array) -> list[Parameter]:
    """Return the deviation of each prior whose deviation is estimated."""
    model = fitted.model
    penalties = model.slots.penalties
    drawn = np.vstack([fitted.smooth.deviations, np.resize(fitted.deviations, (len(points) - 1, len(penalties)))])
    drawn_by_prior = dict(zip(penalties, drawn.T, strict=True))
    stretch = model.psi.scale.stretch(points)
    found = []
    for term, design in model.designs.items():
        factor = stretch if term.predictor == PSI else 1.0
        for prior in design.priors:
            if prior.estimated and prior.size:
                found.append(Parameter(f"sd:{prior.name}", drawn_by_prior[prior] * factor))
    return found


def _level_deviation(fitted: Fitted) -> list[Parameter]:
    """Return the deviation of the sparse factor's effects, if the model has one."""
    whole = fitted.whole
    if not isinstance(whole, BorderedFit):
        return []
    effects = whole.mode[len(fitted.model.slots) :]
    drawn = whole.evidence(effects).quantiles(whole.deviations[-1], (np.arange(_N_QUANTILES) + 0.5) / _N_QUANTILES)
    return [Parameter(f"sd:{whole.penalties[-1].name}", np.append(whole.deviations[-1], drawn))]


def _cell_deviations(model: Model, points: Array) -> list[Parameter]:
    """Return the deviation of each term that is an effect of every cell."""
    found = []
    for term, design in model.designs.items():
        for placed in model.slots.of_kind({term: design}, CellEffects):
            found.append(Parameter(f"sd:{term.name}", placed.columns.deviation(points[:, placed.numbers[0]])))
    return found
