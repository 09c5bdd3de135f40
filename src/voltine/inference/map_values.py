"""What the maps of every model share: a change with its limits, and rounding that lets a map be stored in less room."""

from dataclasses import dataclass

import numcodecs
import numpy as np

from voltine.inference.arrays import Array


@dataclass(frozen=True, kw_only=True)
class ChangeMaps:
    """Each cell's change over one period, and its 95% limits."""

    change: Array
    change_lower: Array
    change_upper: Array


def rounded(values: Array, bits: int) -> Array:
    """Round to single precision with this many binary digits after the first, so that the rest take no room."""
    integers = numcodecs.BitRound(bits).encode(np.array(values, np.float32))
    return integers.view(np.float32).reshape(values.shape)
