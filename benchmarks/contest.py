"""What a task of `benchmarks.peers` consists of."""

import os
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

DATA = Path(os.environ.get("VOLTINE_REFERENCE_DIR", "../shared")) / "data"


@dataclass(frozen=True)
class Contest:
    """`ours` gives the answer to compare. A log-likelihood may be higher than the peer's, but not lower."""

    ours: Callable[[], Any]
    script: str = ""
    tables: dict[str, pd.DataFrame] = field(default_factory=dict)
    is_loglik: bool = True
    tolerance: float | np.ndarray = 0.01
    repeats: int = 1
    """How many of the peer's tasks one call of `ours` does."""
    baseline: Callable[[], Any] = float
    """What to time instead, where there is no R peer."""
    note: str = ""
    """What a reader of the ratio must know."""
