"""What defines a dynamic model."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

from voltine.abundance.spec import BasicFamily, CountModel, require_choice, require_survival
from voltine.errors import InputError

BroodShape = Literal["mixture", "stopover"]


@dataclass(frozen=True)
class DynamicModel:
    """`season` gives the family, shape and number of broods. `formulas` has one formula per role and brood."""

    season: CountModel
    formulas: dict[str, tuple[str, ...]]

    @property
    def all_formulas(self) -> list[str]:
        return [formula for per_brood in self.formulas.values() for formula in per_brood]


def dynamic_model(family: BasicFamily, curve: BroodShape, broods: int, **formulas: str | Sequence[str]) -> DynamicModel:
    """Each role takes one formula for all broods, or one for each."""
    require_choice("family", family, BasicFamily)
    require_choice("curve", curve, BroodShape)
    per_brood = {}
    for role, given in formulas.items():
        listed = (given,) if isinstance(given, str) else tuple(given)
        if len(listed) not in (1, broods):
            raise InputError(f"{role} needs one formula, or one for each of the {broods} broods.")
        per_brood[role] = listed * (broods // len(listed))
    if curve != "stopover":
        require_survival(curve, *per_brood.pop("survival", ()))
    return DynamicModel(CountModel(family, curve, broods), per_brood)
