"""The moments of Poisson counts, for which s = y − m and w = m when the count is y and its mean is m.

The sums in y need only the visits that saw the species, and those in m need only each week's effort.
"""

from voltine.abundance.season.site_curves.moments import Moments, sum_by_brood, sum_by_pair
from voltine.abundance.season.site_curves.tiles import LANES, add_moments, logarithm
from voltine.abundance.season.site_curves.visits import Visits
from voltine.inference.arrays import Array
from voltine.inference.compiled import helper


@helper
def poisson_moments(
    moments: Moments, visits: Visits, n_visits: int, density: Array, exposure: Array, total: Array, abundance: Array
) -> None:
    """Complete `moments`, whose `loglik` holds Σ y log curve. `exposure` is on (week, lane), and N is `abundance`."""
    n_broods, n_weeks, _ = density.shape
    sum_by_brood(moments.score, 3, visits.counted, visits, n_visits)
    sum_by_pair(moments.overlap, visits.counted, visits, n_visits)
    moments.weight.fill(0.0)
    abundance.fill(0.0)
    for b in range(n_broods):
        for week in range(n_weeks):
            time = week - 0.5 * (n_weeks - 1)
            for lane in range(LANES):
                add_moments(moments.weight, b, lane, exposure[week, lane] * density[b, week, lane], time, 5)
        for lane in range(LANES):
            abundance[lane] += moments.weight[b, 0, lane]
    for lane in range(LANES):
        seen = abundance[lane]
        abundance[lane] = total[lane] / seen
        moments.loglik[lane] += total[lane] * (logarithm(abundance[lane], seen / total[lane]) - 1.0)
    for b in range(n_broods):
        for power in range(5):
            for lane in range(LANES):
                moments.weight[b, power, lane] *= abundance[lane]
        for power in range(3):
            for lane in range(LANES):
                moments.score[b, power, lane] -= moments.weight[b, power, lane]
