"""A frame is what a map player shows at one place of its slider. Its fields are the JSON that `maps.js` reads."""

import dataclasses
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from voltine.report.maps import Canvas, Scale

_NOT_SURVEYED = "This year is outside the surveyed years, and no trend rests on it."


@dataclass(frozen=True, kw_only=True)
class Frame:
    """The maps of one year or period."""

    year: int | str
    """The year, or words such as "2001 to 2020"."""
    note: str
    images: dict[str, str]
    """The file of each layer, relative to the page."""
    surveyed: bool = True
    """Whether it is within the years that the scheme really surveyed."""


@dataclass(frozen=True, kw_only=True)
class FrameWithRecords(Frame):
    """A year that may show a species' records even if its model gave no map."""

    mapped: bool
    """Whether the model gave a map."""
    records: int
    """The number of visits on which the species was seen."""


def marked_outside(frames: Iterable[Frame], surveyed: Collection[int]) -> list[Frame]:
    """Return yearly frames in which those of any year but the `surveyed` say so."""
    marked = []
    for frame in frames:
        if frame.year in surveyed:
            marked.append(frame)
        else:
            marked.append(dataclasses.replace(frame, surveyed=False, note=f"{_NOT_SURVEYED} {frame.note}".strip()))
    return marked


def file_names(frames: Iterable[Frame]) -> list[str]:
    """List the names of the files that some frames show."""
    return [Path(file).name for frame in frames for file in frame.images.values()]


def opening_frame(frames: Sequence[Frame]) -> Frame:
    """Choose what a player shows at first: the latest frame with a model's map, else with records, else any layer.

    A year outside the surveyed ones is chosen only if none of those has anything to show.
    """
    frames = [frame for frame in frames if frame.surveyed and frame.images] or frames
    of_records = [frame for frame in frames if isinstance(frame, FrameWithRecords)]
    mapped = [frame for frame in of_records if frame.mapped]
    recorded = [frame for frame in of_records if frame.records]
    drawn = [frame for frame in frames if frame.images]
    return (mapped or recorded or drawn or frames)[-1]


def player_json(frames: Sequence[Frame], scales: Mapping[str, Scale], canvas: Canvas) -> dict[str, object]:
    """Return what `maps.js` needs of a player. It has only the scales of the layers that the frames show."""
    layers = {layer for frame in frames for layer in frame.images}
    return {
        "frames": [dataclasses.asdict(frame) for frame in frames],
        "scales": {layer: scale.key for layer, scale in scales.items() if layer in layers},
        "place": canvas.place,
    }
