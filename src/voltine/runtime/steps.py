"""The rules that run once for each batch of species."""

from collections.abc import Iterable
from typing import Any

from voltine.analyses.declarations import Analysis
from voltine.analyses.registry import ANALYSES

TRENDS = "species_trends"
PAGES = "species_pages"


def maps_step(analysis: str) -> str:
    """Return the name of the rule that draws an analysis's maps."""
    return f"{analysis}_maps"


def steps_of(analyses: Iterable[Analysis[Any, Any]], *, has_atlas: bool) -> dict[str, str]:
    """List the steps that some analyses need, in the order in which they run, each with what a message calls it."""
    analyses = list(analyses)
    steps = {one.name: one.title for one in analyses}
    for one in analyses:
        if one.maps:
            steps[maps_step(one.name)] = f"{one.title} maps"
    if any(one.measure for one in analyses):
        steps[TRENDS] = "trends"
    if analyses and has_atlas:
        steps[PAGES] = "pages"
    return steps


STEPS = steps_of(ANALYSES.values(), has_atlas=True)
"""Every step that any config may have."""
