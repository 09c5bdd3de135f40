"""The symbols that mark squares and transects on a map. Those of one key differ in shape or in lightness."""

import json
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import Literal

import numpy as np

from voltine.inference.arrays import Array
from voltine.store.packing import digest

UNMARKED = -1

BLUE = "#0072b2"
ORANGE = "#d55e00"
AMBER = "#e69f00"
NAVY = "#08306b"
SLATE = "#58636a"
PALE = "#e0e2de"
"""These are Okabe and Ito's colours, and greys, which stay apart under colour blindness."""

BLUES = ("#c6dbef", "#7fb6da", "#3583bd", NAVY)
"""Four steps from little to much."""

SHARED_FOLDER = "maps"
"""The atlas's folder of the files that several pages show."""


@dataclass(frozen=True)
class Mark:
    """One entry of a map's key. Later entries are drawn over earlier ones."""

    label: str
    shape: Literal["square", "disc", "ring", "cross", "dot", "up", "down"]
    colour: str


def written(marks: Array) -> str:
    """Write each place's number in a key as one character.

    >>> written(np.array([2, UNMARKED, 0]))
    '2 0'
    """
    return np.where(marks == UNMARKED, ord(" "), marks + ord("0")).astype(np.uint8).tobytes().decode()


def stepped(values: Array, unit: str) -> tuple[tuple[Mark, ...], Array]:
    """Sort counts of one or more into at most four classes with round limits, and return their key and marks.

    >>> key, marks = stepped(np.array([1, 4, 30, 900]), "records")
    >>> [mark.label for mark in key], marks.tolist()
    (['1 to 4 records', '5 to 29', '30 to 199', '200 or more'], [0, 0, 2, 3])
    """
    even = np.geomspace(1, max(values.max(), 2), len(BLUES) + 1)[:-1]
    starts = sorted({int(float(f"{round(start):.1g}")) for start in even})
    labels = [f"{start:,}" if stop == start + 1 else f"{start:,} to {stop - 1:,}" for start, stop in pairwise(starts)]
    labels.append(f"{starts[-1]:,} or more")
    labels[0] += f" {unit}"
    key = tuple(Mark(label, "square", colour) for label, colour in zip(labels, BLUES[-len(labels) :], strict=True))
    return key, np.digitize(values, starts) - 1


@dataclass(frozen=True, kw_only=True)
class Places:
    """The squares or the transects that a layer marks. All the pages share one file of them."""

    name: str
    east: Array
    north: Array
    """These are in km on the map's CRS, and are NaN for a transect that is not on the map."""
    side: float = 0
    """The side of a square in km, or 0 for points."""
    labels: list[str]
    links: list[str] | None = None
    """Each one's page, from the atlas's top folder."""

    @cached_property
    def _json(self) -> str:
        is_located = np.isfinite(self.east + self.north)
        content = {
            "x": np.where(is_located, self.east.round(2), None).tolist(),  # type: ignore[call-overload]
            "y": np.where(is_located, -self.north.round(2), None).tolist(),  # type: ignore[call-overload]
            "side": self.side,
            "labels": self.labels,
            "links": self.links,
        }
        return json.dumps(content, separators=(",", ":"))

    @cached_property
    def file_name(self) -> str:
        """The name of its file, which changes with the content so that no browser pairs old places with new marks."""
        return f"{self.name}-{digest(self._json)[:10]}.js"

    def script(self) -> bytes:
        """Return the content of its file."""
        return f'voltinePlaces("{self.file_name}",{self._json});\n'.encode()

    def address(self, place: int) -> str:
        """Return how a page's address points to one of them, or nothing if that is not on the map."""
        return f"{self.east[place]:.2f}_{-self.north[place]:.2f}" if np.isfinite(self.east[place]) else ""

    def images(self, root: str) -> dict[str, str]:
        """Return what a frame that marks them must load, on a page from which `root` leads to the atlas's top."""
        return {"places": f"{root}{SHARED_FOLDER}/{self.file_name}"}
