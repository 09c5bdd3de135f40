"""Each recipe is a declaration. A new one needs only a line here."""

from dataclasses import dataclass, replace
from typing import Literal

from voltine.errors import InputError


@dataclass(frozen=True, kw_only=True)
class Recipe:
    """How species' indices are combined into an indicator, and how that is smoothed."""

    gaps: Literal["bridge", "carry"]
    """Bridge a species' gaps and let it leave when its series ends, or carry its last value forward."""
    smoother: Literal["spline", "loess"]
    base: Literal["index", "smoothed"]
    """Whether the indicator itself or its smooth is 100 in the base year."""
    floor: float
    """An index is raised to this share of its series' mean, as a value near zero would swamp a geometric mean."""
    cap: float | None = None
    """The largest factor by which a species may change in a year. The rest of the change follows in later years."""
    base_year: int | None = None
    """The year that is 100. None stands for the first."""


RECIPES = {
    "chained": Recipe(gaps="bridge", smoother="spline", base="index", floor=0.001),
    "capped": Recipe(gaps="bridge", smoother="spline", base="index", floor=0.01, cap=10),
    "eu_grassland": Recipe(gaps="carry", smoother="loess", base="smoothed", floor=0.01),
}

FOR_ZEROS = RECIPES["capped"]
"""Its floor and cap serve any species with a zero, unless the recipe has a higher floor or a cap of its own."""


def recipe_of(name: str, *, base_year: int | None, cap: float | None, floor: float | None) -> Recipe:
    """Return the recipe of this name with a user's base year, and with their cap and floor if they gave any."""
    if name not in RECIPES:
        raise InputError(f"There is no indicator recipe '{name}'. They are {', '.join(RECIPES)}.")
    cap_is_wrong = cap is not None and cap <= 1
    floor_is_wrong = floor is not None and not 0 < floor < 1
    if cap_is_wrong or floor_is_wrong:
        raise InputError("An indicator's cap must be above 1, and its floor between 0 and 1.")
    recipe = RECIPES[name]
    return replace(recipe, base_year=base_year, cap=cap or recipe.cap, floor=floor or recipe.floor)
