"""A trend that varies smoothly in space."""

from dataclasses import dataclass

from voltine.inference.smooths.columns import ByCellTimesTime
from voltine.inference.smooths.penalties import Penalty
from voltine.inference.smooths.places import Places
from voltine.inference.smooths.terms.base import NO_FIELD, ONE_YEAR, Lack, Term, TermDesign


@dataclass(frozen=True, kw_only=True)
class TrendField(Term[Places]):
    """The broad patterns of the spatial field, times time."""

    name: str = "trend_field"
    fewest_patterns: int = 0
    """Finer patterns join the broad ones until there are this many."""

    def lack(self, data: Places) -> Lack | None:
        if len(data.years) == 1:
            return ONE_YEAR
        return NO_FIELD if data.field is None else None

    def design(self, data: Places) -> TermDesign:
        assert data.field
        basis = data.field.basis
        n_patterns = min(max(basis.n_broad, self.fewest_patterns), len(basis))
        return TermDesign(
            columns=[ByCellTimesTime(data.field, n_patterns)],
            priors=[Penalty(self.name, n_patterns, scale=0.3)],
        )
