"""The time of `fit_frescalo` on Hill's bryophytes. It must be under five seconds, imports and the first call included.

python -m benchmarks.frescalo SHARED
"""

import sys
import time
from pathlib import Path

from validation.arguments import Parser

TARGET_SECONDS = 5


def main(shared: Path) -> None:
    started = time.perf_counter()
    cpu_at_start = time.process_time()
    import pandas as pd

    import voltine

    folder = shared / "data" / "frescalo"
    records = pd.read_csv(folder / "records.csv.gz").rename(columns={"hectad": "site"})
    weights = pd.read_csv(folder / "weights.csv.gz").rename(columns={"hectad": "site"})
    fit = voltine.fit_frescalo(records, weights)
    seconds = time.perf_counter() - started
    cpu_seconds = time.process_time() - cpu_at_start
    print(f"{len(fit.time_factors):,} time factors and {len(fit.trends):,} trends from {len(records):,} records")
    print(f"{seconds:.2f} s ({cpu_seconds:.2f} s of CPU), with imports and reading")
    if seconds > TARGET_SECONDS:
        sys.exit(f"That is over the target of {TARGET_SECONDS} s.")


if __name__ == "__main__":
    parser = Parser(__doc__)
    parser.add_shared()
    main(parser.parse_args().shared)
