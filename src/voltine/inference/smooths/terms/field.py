"""A smooth pattern in space."""

from dataclasses import dataclass

from voltine.inference.smooths.columns import ByCell
from voltine.inference.smooths.penalties import Penalty
from voltine.inference.smooths.places import Places
from voltine.inference.smooths.terms.base import NO_FIELD, Lack, Term, TermDesign


@dataclass(frozen=True, kw_only=True)
class Field(Term[Places]):
    """A spatial field in a broad and a fine part. Each has its own deviation, so the data choose the field's range."""

    name: str = "field"
    broad_scale: float
    """The scale of the prior on the broad part's deviation."""

    def lack(self, data: Places) -> Lack | None:
        return NO_FIELD if data.field is None else None

    def design(self, data: Places) -> TermDesign:
        assert data.field
        basis = data.field.basis
        return TermDesign(
            columns=[ByCell(data.field, len(basis))],
            priors=[
                Penalty(f"broad_{self.name}", basis.n_broad, scale=self.broad_scale),
                Penalty(f"fine_{self.name}", len(basis) - basis.n_broad, scale=0.3),
            ],
        )
