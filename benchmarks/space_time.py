"""The cost of one species under the space-time model, at the size of the ladybird scheme and at ten times that.

python -m benchmarks.space_time [SHARED]

With the folder of reference data, it also times the real ladybirds.
"""

import json
import tempfile
import time
import tracemalloc
from pathlib import Path

import voltine
from validation.arguments import Parser
from validation.space_time import MODEL, ladybird_growth, simulate
from voltine.store.folder import ResultFolder


def cost(sites: int) -> tuple[int, float, float]:
    """Visits, CPU seconds and peak megabytes, for 47 years."""
    visits, table, _ = simulate(1, sites=sites, years=47, visits=0.13)
    visits["effort"] = visits["effort"].round()
    before = time.process_time()
    assert voltine.fit_space_time(visits, table, **MODEL).status == "ok"
    seconds = time.process_time() - before
    tracemalloc.start()
    voltine.fit_space_time(visits, table, **MODEL)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return len(visits), seconds, peak / 1e6


def ladybird_seconds(shared: Path, effort: str) -> float:
    """Return the CPU seconds that a real ladybird takes on average, with its indices and 1,000 draws."""
    with tempfile.TemporaryDirectory() as folder:
        n_species = len(ladybird_growth(shared, Path(folder), effort=effort))
        tallies = ResultFolder(Path(folder, "results", "ladybird_trends")).tallies.glob("occupancy-*.json")
        return sum(json.loads(path.read_text())["modelling"] for path in tallies) / n_species


if __name__ == "__main__":
    parser = Parser(__doc__)
    parser.add_argument("shared", type=Path, nargs="?", help="the folder of reference data")
    given = parser.parse_args()
    import threadpoolctl

    with threadpoolctl.threadpool_limits(1):
        cost(300)  # compiles
        for sites in (11_000, 110_000):
            print("{:,} visits: {:.1f} s, {:,.0f} MB".format(*cost(sites)))
    if given.shared:
        for effort in ("modelled", "list_length"):
            seconds = ladybird_seconds(given.shared.resolve(), effort)
            print(f"ladybirds, with `effort: {effort}`: {seconds:.2f} CPU seconds a species")
