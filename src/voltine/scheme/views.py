"""Whose sightings each species is analysed with, so that no result shows where a sensitive species was found.

Any sighting makes a visit, and so a non-detection or a zero for the other species. A visit that only a sensitive
species makes would be a hole in their maps. So they are analysed without it, and it is analysed with them.
"""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace

from voltine.inference.arrays import Array


@dataclass(frozen=True, kw_only=True)
class View:
    """A part of the records or of the counts."""

    analysed: list[str]
    """The species whose results come from it."""
    held: list[str]
    """The species whose sightings are in it."""
    is_public: bool
    """Whether it holds no sensitive species, so that it may be shown at full resolution."""
    group: str = ""
    """The group of species that it is confined to, if the records have several."""


def views_of(species: Sequence[str], sensitive: Collection[str]) -> list[View]:
    """The view that the species share, and then one for each sensitive species.

    If every species is sensitive they share one view, since only they can make each other's non-detections.

    >>> [(view.analysed, view.held) for view in views_of(["a", "b", "c"], sensitive={"b", "c"})]
    [(['a'], ['a']), (['b'], ['a', 'b']), (['c'], ['a', 'c'])]
    """
    public = [name for name in species if name not in sensitive]
    if not public:
        return [View(analysed=list(species), held=list(species), is_public=False)]
    own_views = [View(analysed=[name], held=[*public, name], is_public=False) for name in species if name in sensitive]
    return [View(analysed=public, held=public, is_public=True), *own_views]


def hidden_from_others(is_sensitive: Array) -> Array:
    """Return whether each species is left out of the view that the others share. None is, if all are sensitive."""
    return is_sensitive & ~is_sensitive.all()


def grouped_views(
    species: Sequence[str], sensitive: Collection[str], groups: Mapping[str, list[str]], lone: Collection[str] = ()
) -> list[View]:
    """Return the views of each group in turn, after one that holds all the groups and so shows the effort in them.

    The `lone` species have no fellows in their groups, and are analysed as if there were no groups.

    >>> views = grouped_views(["a", "b", "c", "d"], {"c"}, {"birds": ["a"], "moths": ["b", "c", "d"]}, lone={"a"})
    >>> [(view.analysed, view.held) for view in views]
    [(['a'], ['a', 'b', 'd']), (['b', 'd'], ['b', 'd']), (['c'], ['b', 'd', 'c'])]
    """
    ungrouped = views_of(species, sensitive)
    if not groups:
        return ungrouped
    views = [replace(view, analysed=[name for name in view.analysed if name in lone]) for view in ungrouped]
    for group, members in groups.items():
        for view in views_of(members, sensitive):
            views.append(replace(view, analysed=[name for name in view.analysed if name not in lone], group=group))
    return [views[0], *(view for view in views[1:] if view.analysed)]


def view_numbers(views: Sequence[View]) -> dict[str, int]:
    """The place in `views` from which each species is analysed."""
    return {name: number for number, view in enumerate(views) for name in view.analysed}
