"""Each recipe is a declaration. A new one needs only an entry here."""

from dataclasses import dataclass, replace
from typing import Literal

from voltine.errors import InputError


@dataclass(frozen=True, kw_only=True)
class Bounds:
    """The range within which a species' index is held, on a scale that the species starts on."""

    start: Literal["indicator", "own"]
    """With `indicator`, a species starts at 100, or at the indicator's value if it joins later.

    With `own`, an index that is 100 in some year keeps its scale, and any other starts at 100.
    """
    lowest: float = 0
    highest: float = float("inf")


@dataclass(frozen=True, kw_only=True)
class Recipe:
    """How species' indices are combined into an indicator, and how that is smoothed."""

    description: str
    """Says what the indicator is, to follow "is" in the methods paragraph."""
    mean_of: Literal["steps", "levels"] = "steps"
    """Chain the means of the species' yearly log changes, or take each year's mean of their centred log indices."""
    gaps: Literal["bridge", "carry", "skip"]
    """Bridge a species' gaps, carry its last value over them and on to the end, or leave it out of those years."""
    smoother: Literal["spline", "loess", "log_loess"]
    """The spline and `log_loess` smooth the indicator's log, and `loess` the indicator itself."""
    base: Literal["index", "smoothed"]
    """Whether the indicator itself or its smooth is 100 in the base year."""
    floor: float | None = None
    """An index is raised to this share of its series' mean, as a value near zero would swamp a geometric mean."""
    bounds: Bounds | None = None
    cap: float | None = None
    """The largest factor by which a species may change in a year."""
    beyond_cap: Literal["follows", "lost"] = "follows"
    """Whether the rest of a capped change follows in later years."""
    error_column: str | None = None
    """The column of a user's table that holds the standard errors, if the recipe is defined by drawing from them."""
    base_year: int | None = None
    """The year that is 100. None stands for the first."""


RECIPES = {
    "chained": Recipe(
        description="a chained geometric mean of the species' indices",
        gaps="bridge",
        smoother="spline",
        base="index",
        floor=0.001,
    ),
    "capped": Recipe(
        description="a chained geometric mean of the species' indices, whose yearly changes are capped",
        gaps="bridge",
        smoother="spline",
        base="index",
        floor=0.01,
        cap=10,
    ),
    "eu_grassland": Recipe(
        description="a geometric mean of the species' indices, as in the European grassland butterfly indicator",
        gaps="carry",
        smoother="loess",
        base="smoothed",
        bounds=Bounds(start="indicator", lowest=1, highest=10_000),
    ),
    "uk_butterflies": Recipe(
        description="each year's geometric mean of the species' centred indices, as in the UK butterfly indicator",
        mean_of="levels",
        gaps="skip",
        smoother="spline",
        base="index",
        floor=0.001,
    ),
    "msi": Recipe(
        description="a chained geometric mean of the species' indices, as in the MSI tool of Statistics Netherlands",
        gaps="skip",
        smoother="log_loess",
        base="smoothed",
        bounds=Bounds(start="own", lowest=1),
        cap=10,
        beyond_cap="lost",
        error_column="se",
    ),
}

FOR_ZEROS = RECIPES["capped"]
"""Where a recipe has a floor, a species with a zero has at least this one's, and its cap unless another is set."""


def recipe_of(name: str, *, base_year: int | None, cap: float | None, floor: float | None) -> Recipe:
    """Return the recipe of this name with a user's base year, and with their cap and floor if they gave any.

    A user's floor takes the place of the recipe's lowest bound.
    """
    if name not in RECIPES:
        raise InputError(f"There is no indicator recipe '{name}'. They are {', '.join(RECIPES)}.")
    cap_is_wrong = cap is not None and cap <= 1
    floor_is_wrong = floor is not None and not 0 < floor < 1
    if cap_is_wrong or floor_is_wrong:
        raise InputError("An indicator's cap must be above 1, and its floor between 0 and 1.")
    recipe = RECIPES[name]
    if floor and recipe.bounds:
        recipe = replace(recipe, bounds=replace(recipe.bounds, lowest=0))
    return replace(recipe, base_year=base_year, cap=cap or recipe.cap, floor=floor or recipe.floor)
