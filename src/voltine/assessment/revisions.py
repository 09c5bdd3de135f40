"""Which index values differ from those of an earlier run."""

import numpy as np
import pandas as pd

_KEY = ["measure", "species", "region", "year"]
_KIND_OF_CHANGE = {"left_only": "removed", "right_only": "added", "both": "changed"}


def headline_values(index: pd.DataFrame, analysis: str, *, column: str, split_by: str = "") -> pd.DataFrame:
    """Reduce an analysis's index table to the values that are followed from run to run.

    Args:
        index: The table, with `species`, `region`, `year` and `status`.
        analysis: Its name, which becomes the `measure`.
        column: The column that becomes the `value`.
        split_by: A column that tells apart several series of one species and region. It joins the `measure`.

    Returns:
        The columns `measure`, `species`, `region`, `year`, `value` and `status`.
    """
    measure = index[split_by].map(lambda part: f"{analysis} {split_by} {part}") if split_by else analysis
    return index.assign(measure=measure, value=index[column].astype(float))[[*_KEY, "value", "status"]]


def revisions(before: pd.DataFrame, now: pd.DataFrame) -> pd.DataFrame:
    """Compare two runs' headline values.

    Args:
        before: The earlier run's values, as `headline_values` gives them.
        now: This run's values.

    Returns:
        The rows that were `added` or `removed`, and those whose value or status has `changed` beyond rounding error.
    """
    both = before.merge(now, on=_KEY, how="outer", suffixes=("_before", "_now"), indicator=True)
    same_value = np.isclose(both["value_before"], both["value_now"], rtol=1e-7, atol=1e-9, equal_nan=True)
    differing = both[~same_value | (both["status_before"] != both["status_now"])]
    return differing.drop(columns="_merge").assign(
        difference=differing["value_now"] - differing["value_before"],
        change=differing["_merge"].map(_KIND_OF_CHANGE),
    )
