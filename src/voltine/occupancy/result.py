"""What either occupancy model gives for one species."""

from dataclasses import dataclass

import pandas as pd

from voltine.inference.arrays import Array


@dataclass(frozen=True, kw_only=True)
class OccupancyResult:
    """One species' tables, which have the columns of the workflow's less `species`, and the draws of its index.

    Each model's own result derives from this, and adds what its maps are drawn from.
    """

    index: pd.DataFrame
    fits: pd.DataFrame
    parameters: pd.DataFrame
    models: pd.DataFrame
    roc: pd.DataFrame
    replicates: Array
    """Draws of the index, on (draw, row of `index`)."""
    inside: Array | None
    """Whether each cell is in the species' range, if it has one."""
