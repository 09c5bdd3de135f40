"""Years, or weeks, as a reader would write them."""

from collections.abc import Iterable
from itertools import groupby


def spans(years: Iterable[int]) -> str:
    """Write the years as runs.

    >>> spans([2001, 2002, 2003, 2007])
    '2001–2003, 2007'
    """
    runs = (
        [year for _, year in run] for _, run in groupby(enumerate(sorted(set(years))), lambda pair: pair[1] - pair[0])
    )
    return ", ".join(str(run[0]) if len(run) == 1 else f"{run[0]}–{run[-1]}" for run in runs)
