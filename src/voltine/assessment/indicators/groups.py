"""The indicators of several groups of species in every region, built in one pass over the species."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass

from voltine.assessment.index_series import IndexSeries
from voltine.assessment.indicators.chain import IndicatorChain
from voltine.assessment.indicators.recipes import Recipe
from voltine.assessment.indicators.results import IndicatorResult, assess_chain
from voltine.assessment.periods import NamedPeriods
from voltine.inference.arrays import Array


@dataclass(frozen=True, kw_only=True)
class Group:
    """A group of species, and how its indicator is made."""

    name: str
    species: Collection[str]
    recipe: Recipe
    short_term: int
    """The number of years that the short term looks back."""
    adequate_only: bool
    """Whether a species is left out in a region where its data are not adequate."""
    left_out: Collection[str] = ()
    """The species that are left out everywhere, for their caveats."""
    year_correlation: float = 0.0
    """The lag-one correlation of its species' good and bad years."""


@dataclass(frozen=True)
class RegionalIndicator:
    """One group's indicator in one region."""

    group: str
    region: str
    result: IndicatorResult


class GroupIndicators:
    """A chain for each group and region. Series are added one at a time, so that their replicates need not be kept."""

    def __init__(self, groups: list[Group], years: Array, n_replicates: int) -> None:
        """Every chain runs from the earliest of `years` to the latest."""
        self._groups = {group.name: group for group in groups}
        self._years = years
        self._n_replicates = n_replicates
        self._chains: dict[tuple[str, str], IndicatorChain] = {}

    def groups_of(self, species: str) -> list[Group]:
        """List the groups that a species is in."""
        return [group for group in self._groups.values() if species in group.species]

    def add(self, species: str, region: str, series: IndexSeries, *, adequate: bool) -> None:
        """Add a species' series in a region to each of its groups, unless the series is not the region's own."""
        if series.barred:
            return
        for group in self.groups_of(species):
            if (group.name, region) not in self._chains:  # even if no species stays in, a row will say so
                self._chains[group.name, region] = IndicatorChain(self._years, self._n_replicates, group.recipe)
            if species not in group.left_out and (adequate or not group.adequate_only):
                self._chains[group.name, region].add(species, series)

    def assess(self, periods: NamedPeriods) -> Iterator[RegionalIndicator]:
        """Assess each indicator over the long term, the short term and a user's periods."""
        for (name, region), chain in self._chains.items():
            group = self._groups[name]
            result = assess_chain(
                chain, short_term=group.short_term, periods=periods, year_correlation=group.year_correlation
            )
            yield RegionalIndicator(name, region, result)
