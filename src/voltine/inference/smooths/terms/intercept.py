"""The intercept of a predictor."""

from dataclasses import dataclass

from voltine.inference.smooths.columns import Constant
from voltine.inference.smooths.penalties import Penalty
from voltine.inference.smooths.places import Places
from voltine.inference.smooths.terms.base import Term, TermDesign


@dataclass(frozen=True, kw_only=True)
class Intercept(Term[Places]):
    """A constant, which is normal about zero with a fixed `deviation`."""

    name: str = "intercept"
    deviation: float

    def design(self, data: Places) -> TermDesign:
        return TermDesign(
            columns=[Constant()],
            priors=[Penalty(self.name, 1, scale=self.deviation, estimated=False)],
            names=["Intercept"],
            has_intercept=True,
        )
