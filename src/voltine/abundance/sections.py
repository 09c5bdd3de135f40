"""Compare like with like where a route's sections come and go.

A section holds a steady share of a species' count on its route, which is learnt from the walks that took it together
with others. A walk's effort for that species is the sum of the shares of the sections that it took.
"""

from dataclasses import dataclass

import numpy as np

from voltine.inference.arrays import Array

PRIOR_INDIVIDUALS = 1.0
"""The shares start as if this many had been spread over the whole route, by length or else evenly."""


@dataclass(frozen=True, kw_only=True)
class Routes:
    """The sites whose sections change. A *route* is a distinct set of one site's sections."""

    route_of_visit: Array
    """−1 at the other sites."""
    route: Array
    section: Array
    """These two list the sections of each route."""
    site: Array
    size: Array
    """These two follow the sections. Sizes add up to one in each site."""

    def effort(self, by_visit: Array, by_section: Array) -> Array:
        """Each visit's, from a species' counts. It is 1 at the other sites."""
        changing, share = self.route_of_visit >= 0, self.size
        by_route = np.bincount(self.route_of_visit[changing], np.maximum(by_visit[changing], 0))
        # A site whose counts do not name their sections says nothing of the shares, which stay as they start.
        by_route[self.route[np.bincount(self.site, by_section)[self.site[self.section]] == 0]] = 0
        for _ in range(2000):
            rate = by_route / np.bincount(self.route, share[self.section])
            exposure = np.bincount(self.section, rate[self.route], len(share)) + PRIOR_INDIVIDUALS
            before, share = share, (by_section + PRIOR_INDIVIDUALS * self.size) / exposure
            share /= np.bincount(self.site, share)[self.site]
            if np.abs(np.log(share / before)).max() < 1e-5:
                break
        return np.where(changing, np.bincount(self.route, share[self.section])[self.route_of_visit], 1.0)
