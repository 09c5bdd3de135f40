"""Red List evidence from a user's tables."""

import numpy as np
import pandas as pd

from voltine.assessment.index_series import IndexSeries
from voltine.assessment.red_list.decline import decline_evidence
from voltine.assessment.red_list.evidence import RedListEvidence
from voltine.assessment.red_list.ranges import range_size
from voltine.inference.arrays import Array
from voltine.inference.frames import require_columns, table_of


def red_list_evidence(
    index: pd.DataFrame | None = None, replicates: Array | None = None, *, records: pd.DataFrame | None = None
) -> pd.DataFrame:
    """Gather one species' evidence for criterion A2 from its index, and for B1 and B2 from its records.

    Args:
        index: One row for each year, with `year` and either `log10_index` or `index`. Without it there is no A2.
        replicates: Replicates of that column, on (replicate, row of `index`).
        records: One row for each record, with `x` and `y` in metres, and perhaps `year`. Without them there is no B1
            or B2.

    Returns:
        A row for each `criterion`, as in `red_list.csv`. Its `value` is the ten-year percentage change for A2, and an
        area in km² for B1 and B2. `threshold_met` is the severest threshold that the value meets.

    >>> corners = pd.DataFrame({"x": [0, 30_000, 0], "y": [0, 0, 20_000]})
    >>> red_list_evidence(records=corners)[["criterion", "value", "threshold_met"]].values.tolist()
    [['B1', 300.0, 5000], ['B2', 12.0, 500]]
    """
    evidence = []
    if index is not None:
        evidence.append(decline_evidence(IndexSeries.checked(index, replicates), measure="index"))
    if records is not None:
        require_columns(records, ["x", "y"])
        year = records["year"].to_numpy(int) if "year" in records else np.zeros(len(records), int)
        points = records[["x", "y"]].to_numpy(float)
        evidence += range_size(points, year, last_year=year.max(initial=0)).evidence
    return table_of(RedListEvidence, evidence).drop(columns="measure")
