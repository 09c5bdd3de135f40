"""The fixed cost of a run: an iRecord download of 800 rows, whose species are all too sparse to fit, with no atlas.

python -m benchmarks.small_scheme SHARED
"""

import json
import tempfile
from pathlib import Path

from benchmarks.measuring import timed
from validation.arguments import Parser

if __name__ == "__main__":
    parser = Parser(__doc__)
    parser.add_shared()
    given = parser.parse_args()
    settings = {"records": str(given.shared / "data" / "downloads" / "irecord.csv"), "report": {"enabled": False}}
    with tempfile.TemporaryDirectory() as scratch:
        cost = timed(Path(scratch), settings, cores=2)
    print(json.dumps({name: round(cost[name], 2) for name in ("wall", "cpu", "peak_gb")}))
