"""Split a table on (site, year) into each site's usual value, what each year adds everywhere, and the rest."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.sparse.csgraph import connected_components

from voltine.inference.arrays import Array


@dataclass(frozen=True)
class TwoWay:
    """Weighted least squares on site and year effects, so that years are compared at the same sites."""

    weights: Array
    """These are on (site, year), and 0 where there is no value."""

    @cached_property
    def _shares(self) -> Array:
        """Each year's share of its site's weight."""
        return self.weights / np.maximum(self.weights.sum(axis=1, keepdims=True), 1e-300)

    @cached_property
    def _links(self) -> Array:
        return self.weights.T @ self._shares

    @cached_property
    def _covariance(self) -> Array:
        by_year = self.weights.sum(axis=0)
        sizes, directions = np.linalg.eigh(np.diag(by_year) - self._links)
        is_told = sizes > 1e-11 * by_year.max()
        return (directions[:, is_told] / sizes[is_told]) @ directions[:, is_told].T

    @cached_property
    def groups(self) -> Array:
        """Each year's number among the groups of years that sites link. Only years of one group can be compared."""
        return connected_components(self._links > 0, directed=False)[1]

    def where_known(self, values: Array) -> "TwoWay":
        """Return the split that gives no weight to the places where some values are missing."""
        is_known = np.isfinite(values)
        return self if is_known[self.weights > 0].all() else TwoWay(self.weights * is_known)

    def year_effects(self, values: Array) -> Array:
        """Return each year's effect, up to a constant for each group. It is NaN in a year that has no weight."""
        effects = self._covariance @ np.sum(self.weights * self._about_sites(values), axis=0)
        return np.where(self.weights.any(axis=0), effects, np.nan)

    def residuals(self, values: Array) -> Array:
        """Return what is left after the effects, which is 0 where there is no weight."""
        return self._about_sites(values - self.year_effects(values))

    def _about_sites(self, values: Array) -> Array:
        values = np.where(self.weights > 0, values, 0)
        return (values - np.vecdot(self._shares, values)[:, None]) * (self.weights > 0)
