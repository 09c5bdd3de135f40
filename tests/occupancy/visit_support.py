"""Visits from a frame of rows, without any file or config."""

from voltine.occupancy.rows import VisitRows
from voltine.occupancy.visits import Visits, benchmark_codes
from voltine.scheme.season import Season


def visits_of(
    records, n_cells, n_species, *, min_years=3, baseline_until=None, weekly=False, benchmarks=None, carry=()
):
    """Return the visits, and for each species the numbers of those on which it was seen."""
    rows = VisitRows(records, n_species, weekly=weekly, by_observer=False)
    codes = benchmark_codes(benchmarks, rows, n_cells, min_years, baseline_until)
    visits = Visits.of(
        rows, n_cells, Season(), min_years=min_years, baseline_until=baseline_until, benchmarks=codes, carry=carry
    )
    return visits, rows.seen
