"""The work that follows a year's fit: its indices and their replicates."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from voltine.inference.arrays import Array
from voltine.inference.estimate import Estimate
from voltine.inference.streams import stream
from voltine.inference.tasks import Plan, Task
from voltine.occupancy.index import IndexDesign
from voltine.occupancy.yearly.year_fit import YearFit


@dataclass(frozen=True, kw_only=True)
class YearIndex:
    """One year's national index, followed by its regional ones."""

    index: Array
    se: Array
    replicates: Array
    """On (replicate, index)."""


@dataclass(frozen=True, kw_only=True)
class _Draws:
    """The coefficients of each replicate, and how their ψ is averaged."""

    coefficients: Array
    weights: Array | None
    around: Array | None
    """Their mean, if they are normal draws."""


def index_task(
    fit: YearFit,
    design: Callable[[], IndexDesign],
    cells_identity: object,
    *,
    replicates: int,
    weighted: bool,
    seed: int,
    species: str,
) -> Task[YearIndex]:
    """Describe the work of averaging a year's ψ into its indices. `cells_identity` stands for the design."""

    def prepare() -> Plan[YearIndex]:
        rows = design()
        index, se, weights = rows.estimate(fit.coefficients, fit.covariance, weighted=weighted)
        if fit.refits is not None:
            draws = _Draws(coefficients=fit.refits, weights=weights, around=None)
        else:
            normal = Estimate(("",) * len(fit.coefficients), fit.coefficients, fit.covariance, np.nan)
            drawn = normal.draws(replicates, stream(seed, "draws", species, fit.year))
            draws = _Draws(coefficients=drawn, weights=weights, around=fit.coefficients)

        def finish(found: Array) -> YearIndex:
            return YearIndex(index=index, se=se, replicates=found.reshape(-1, len(index)).astype(np.float32))

        return Plan(finish, _index_block, (rows, draws), replicates, block_size=1000)

    identity = (
        fit.year,
        fit.formula,
        fit.coefficients,
        fit.covariance,
        fit.refits,
        cells_identity,
        replicates,
        weighted,
        seed,
        species,
    )
    return Task("index", identity, prepare, (species, fit.year))


def _index_block(design: IndexDesign, draws: _Draws, block: slice) -> Array:
    return design.replicates(draws.coefficients, draws.weights, draws.around, block)
