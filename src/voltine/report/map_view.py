"""A page's one map, with the layers that a reader can switch between."""

import dataclasses
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Self

import numpy as np

from voltine.inference.arrays import Array
from voltine.report.frames.frame import Frame, opening_frame
from voltine.report.maps import Canvas, Scale
from voltine.report.marks import Mark, Places

_MARGIN = 0.03
"""The share of a map's longer side that is left blank around it."""

_LEAST_SIDE_KM = 2
_WIDE = 1.35
_TALL = 0.7
"""A map is wide or tall if its width over its height is beyond these."""

_NARROWEST = 0.5
_WIDEST = 2.6


@dataclass(frozen=True, kw_only=True)
class Timeline:
    """The frames that one slider moves through, with the scale of each of their pictures."""

    name: str
    frames: list[Frame]
    scales: dict[str, Scale] = dataclasses.field(default_factory=dict)


@dataclass(frozen=True, kw_only=True)
class MapLayer:
    """One thing that a map can show."""

    title: str
    """The word or two on its button."""
    caption: str
    kind: str
    """The picture that it draws from each frame, or `places` if it marks those."""
    timeline: Timeline
    key: tuple[Mark, ...] = ()
    """Its marks, if it has no scale of colours."""
    remark: str = ""
    """How to read it."""

    @property
    def name(self) -> str:
        """What the page's address calls it."""
        return self.title.lower().replace(" ", "-")

    @property
    def scale(self) -> Scale | None:
        return self.timeline.scales.get(self.kind)

    @property
    def has_limits(self) -> bool:
        """Whether it is a change whose sign may be in doubt."""
        return f"{self.kind}_lower" in self.timeline.scales


def marked_layer(title: str, caption: str, *, frames: list[Frame], key: tuple[Mark, ...], remark: str = "") -> MapLayer:
    """Make a layer that marks squares or transects."""
    timeline = Timeline(name=title, frames=frames)
    return MapLayer(title=title, caption=caption, kind="places", timeline=timeline, key=key, remark=remark)


@dataclass(frozen=True)
class Extent:
    """A box, in km east and south of the CRS's origin."""

    left: float
    top: float
    width: float
    height: float

    @classmethod
    def around(cls, canvas: Canvas | None, places: Iterable[Places]) -> Self:
        """Return the box of a canvas and some places, with a margin."""
        x = []
        y = []
        if canvas:
            left, top = canvas.corner
            rows, columns = canvas.shape
            x += [left, left + columns * canvas.kilometres]
            y += [top, top + rows * canvas.kilometres]
        for one in places:
            x += [np.nanmin(one.east) - one.side / 2, np.nanmax(one.east) + one.side / 2]
            y += [-np.nanmax(one.north) - one.side / 2, -np.nanmin(one.north) + one.side / 2]
        margin = _MARGIN * max(np.ptp(x), np.ptp(y))
        width = max(np.ptp(x) + 2 * margin, _LEAST_SIDE_KM)
        height = max(np.ptp(y) + 2 * margin, _LEAST_SIDE_KM)
        box = ((min(x) + max(x) - width) / 2, (min(y) + max(y) - height) / 2, width, height)
        return cls(*(round(float(part), 3) for part in box))

    def holds(self, east: Array, north: Array) -> Array:
        """Return whether each of some points, in km, is in the box."""
        across = east - self.left
        down = -north - self.top
        return (across >= 0) & (across <= self.width) & (down >= 0) & (down <= self.height)


@dataclass(frozen=True, kw_only=True)
class MapView:
    """A map and its layers."""

    layers: list[MapLayer]
    opening: str
    """The name of the layer that is shown at first."""
    extent: Extent
    place: dict[str, float] | None
    """Where the pictures lie, if there are any."""
    units_per_km: float
    """The CRS's units in a kilometre, for the coordinates under the pointer."""

    @property
    def ratio(self) -> float:
        """The width of the map's frame over its height."""
        return round(float(np.clip(self.extent.width / self.extent.height, _NARROWEST, _WIDEST)), 3)

    @property
    def shape(self) -> str:
        """The class by which the stylesheet lays out the page."""
        if self.ratio > _WIDE:
            return "wide"
        return "tall" if self.ratio < _TALL else "square"

    def frames(self) -> list[Frame]:
        """List the frames of all its layers."""
        return [frame for layer in self.layers for frame in layer.timeline.frames]

    def as_json(self) -> dict[str, object]:
        """Return what `maps.js` needs."""
        timelines = {layer.timeline.name: layer.timeline for layer in self.layers}
        return {
            "extent": dataclasses.asdict(self.extent),
            "place": self.place,
            "unitsPerKm": self.units_per_km,
            "timelines": {name: _timeline_json(timeline) for name, timeline in timelines.items()},
            "layers": {layer.name: _layer_json(layer) for layer in self.layers},
        }


def _timeline_json(timeline: Timeline) -> dict[str, object]:
    return {
        "frames": [vars(frame) for frame in timeline.frames],
        "opening": timeline.frames.index(opening_frame(timeline.frames)),
        "scales": {kind: scale.key for kind, scale in timeline.scales.items()},
    }


def _layer_json(layer: MapLayer) -> dict[str, object]:
    key = [vars(mark) for mark in layer.key]
    return {"kind": layer.kind, "timeline": layer.timeline.name, "caption": layer.caption, "key": key}
