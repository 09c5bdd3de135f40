"""A frame is what a map shows at one place of its slider. Its fields are the JSON that `maps.js` reads."""

import dataclasses
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

ALL_YEARS = "All years"

_NOT_SURVEYED = "This year is outside the surveyed years, and no trend rests on it."


@dataclass(frozen=True, kw_only=True)
class Frame:
    """The maps of one year or period."""

    year: int | str
    """The year, or words such as "2001 to 2020"."""
    note: str
    images: dict[str, str]
    """The file of each picture, or of the `places` that are marked, relative to the page."""
    marks: str = ""
    """The mark of each of the places, as `marks.written` gives them."""
    surveyed: bool = True
    """Whether it is within the years that the scheme really surveyed."""


def marked_outside(frames: Iterable[Frame], surveyed: Collection[int]) -> list[Frame]:
    """Return frames in which those of any year but the `surveyed` say so."""
    marked = []
    for frame in frames:
        if frame.year in surveyed or frame.year == ALL_YEARS:
            marked.append(frame)
        else:
            marked.append(dataclasses.replace(frame, surveyed=False, note=f"{_NOT_SURVEYED} {frame.note}".strip()))
    return marked


def file_names(frames: Iterable[Frame]) -> list[str]:
    """List the names of the files that some frames show."""
    return [Path(file).name for frame in frames for file in frame.images.values()]


def opening_frame(frames: Sequence[Frame]) -> Frame:
    """Return the frame that is shown at first, which is the last one that has a map.

    A year outside the surveyed ones is chosen only if none of those has a map.
    """
    return max(reversed(frames), key=lambda frame: (bool(frame.images), frame.surveyed))
