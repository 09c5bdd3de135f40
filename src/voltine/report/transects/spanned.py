"""The stretch of a series that lies between its first and its last value."""

import numpy as np

from voltine.inference.arrays import Array


def spanned(flags: Array) -> Array:
    """Return whether each place of a row lies from that row's first true value to its last.

    >>> spanned(np.array([[False, True, False, True, False]])).tolist()
    [[False, True, True, True, False]]
    """
    has_begun = np.logical_or.accumulate(flags, axis=1)
    has_not_ended = np.logical_or.accumulate(flags[:, ::-1], axis=1)[:, ::-1]
    return has_begun & has_not_ended
