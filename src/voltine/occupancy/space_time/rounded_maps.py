"""The space-time model's maps as a cube keeps them. It maps every year, so it keeps only the digits that matter."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from voltine.inference.arrays import Array
from voltine.inference.map_values import rounded
from voltine.occupancy.maps import OccupancyChangeMaps, OccupancyMaps
from voltine.occupancy.space_time.maps import PosteriorMaps

_PSI_BITS = 12
"""These hold ψ to 0.012%."""

_SE_BITS = 6
"""These hold its standard error to 0.8%."""


@dataclass(frozen=True)
class RoundedMaps:
    """One species' maps, with the years and periods for which they were drawn, in the same order."""

    exact: PosteriorMaps
    years: Sequence[int]
    periods: Mapping[str, tuple[int, int]]
    """The first and last years of each period."""

    def of_year(self, year: int) -> OccupancyMaps:
        """Return a year's maps."""
        row = self.years.index(year)
        return OccupancyMaps(
            psi=self._psi(year), psi_se=rounded(self.exact.se[row], _SE_BITS), undetermined=self.exact.undetermined[row]
        )

    def of_period(self, period: str) -> OccupancyChangeMaps:
        """Return the change over a period, as the exact difference of its two years' rounded maps.

        The limits move with it, so they stay as far from it as they were.
        """
        first_year, last_year = self.periods[period]
        change = self._psi(last_year) - self._psi(first_year)
        exact_change, exact_lower, exact_upper = self.exact.change[:, list(self.periods).index(period)]
        undetermined = self.exact.undetermined
        return OccupancyChangeMaps(
            change=change.clip(-1, 1),
            change_lower=(change + (exact_lower - exact_change)).clip(-1, 1),
            change_upper=(change + (exact_upper - exact_change)).clip(-1, 1),
            change_undetermined=undetermined[self.years.index(first_year)] | undetermined[self.years.index(last_year)],
        )

    def _psi(self, year: int) -> Array:
        return rounded(self.exact.psi[self.years.index(year)], _PSI_BITS)
