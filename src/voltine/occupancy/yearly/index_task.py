"""The work that follows a year's fit: its indices and their replicates."""

from collections.abc import Callable
from typing import Any

import numpy as np

from voltine.inference.arrays import Array
from voltine.inference.estimate import Estimate
from voltine.inference.streams import stream
from voltine.inference.tasks import Plan, Task
from voltine.occupancy.index import IndexDesign
from voltine.occupancy.yearly.fit_task import YearFit


def index_task(
    fit: YearFit,
    design: Callable[[], IndexDesign],
    cells_identity: Any,
    *,
    replicates: int,
    weighted: bool,
    seed: int,
    species: str,
) -> Task[dict[str, Array]]:
    """The national and regional `index`, their `se` and their `replicates`. `cells_identity` stands for the design."""

    def prepare() -> Plan[dict[str, Array]]:
        rows = design()
        index, se, weights = rows.estimate(fit.coefficients, fit.covariance, weighted=weighted)
        draws, around = fit.refits, None
        if draws is None:
            normal = Estimate(("",) * len(fit.coefficients), fit.coefficients, fit.covariance, np.nan)
            draws = normal.draws(replicates, stream(seed, "draws", species, fit.year))
            around = fit.coefficients

        def finish(found: Array) -> dict[str, Array]:
            return {"index": index, "se": se, "replicates": found.reshape(-1, len(index)).astype(np.float32)}

        return Plan(finish, _index_block, (rows, (draws, weights, around)), replicates, block_size=1000)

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


def _index_block(design: IndexDesign, own: tuple[Array, Array | None, Array | None], block: slice) -> Array:
    return design.replicates(*own, block)
