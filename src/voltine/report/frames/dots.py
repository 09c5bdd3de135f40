"""The classic dot maps: one species' squares by period, and the squares of all the records."""

import numpy as np

from voltine.inference.arrays import Array
from voltine.report.frames.frame import ALL_YEARS, Frame
from voltine.report.map_view import MapLayer, marked_layer
from voltine.report.marks import AMBER, NAVY, PALE, SLATE, UNMARKED, Mark, stepped, written
from voltine.report.recorded_squares import RecordedSquares, SpeciesSquares
from voltine.scheme.wording import counted

_OTHERS = Mark("only other species", "square", PALE)
_BY_AGE = (Mark("", "disc", NAVY), Mark("", "disc", AMBER), Mark("", "ring", SLATE), Mark("", "cross", SLATE))
"""The symbols of the periods, from the latest back."""


def dot_layer(squares: RecordedSquares, own: SpeciesSquares, root: str) -> MapLayer:
    """Mark a species' squares in each period, and then all of them by the latest period in which it was recorded."""
    labels = squares.periods.labels
    images = squares.places.images(root)
    frames = []
    for period, label in enumerate(labels if len(labels) > 1 else []):
        marks = np.select([own.found[period], squares.searched[period]], [period + 1, 0], UNMARKED)
        note = _tally(own.n_records[period], own.found[period].sum())
        frames.append(Frame(year=label, note=note, images=images, marks=written(marks)))
    note = _tally(own.n_records.sum(), own.found.any(axis=0).sum())
    if own.n_too_coarse:
        note += f" Another {own.n_too_coarse:,} had too rough a place to be shown."
    frames.append(Frame(year=ALL_YEARS, note=note, images=images, marks=written(_latest(own.found))))
    return marked_layer(
        "Dot map",
        f"Where it has been recorded, in {_squares_in_words(squares)}",
        frames=frames,
        key=(_OTHERS, *_period_key(labels)),
        remark="“All years” shows each square’s latest period. More dots may only mean more recorders.",
    )


def coverage_layers(squares: RecordedSquares, root: str) -> list[MapLayer]:
    """Mark the squares of all the records by their numbers of records and of species, and by their latest period."""
    note = _tally(squares.n_records.sum(), len(squares.keys))
    in_words = _squares_in_words(squares)

    def layer(title: str, caption: str, key: tuple[Mark, ...], marks: Array) -> MapLayer:
        frame = Frame(year=ALL_YEARS, note=note, images=squares.places.images(root), marks=written(marks))
        return marked_layer(title, f"{caption}, in {in_words}", frames=[frame], key=key)

    period_key = _period_key(squares.periods.labels)
    return [
        layer("All records", "Records of every species", *stepped(squares.n_records, "records")),
        layer("Species recorded", "The number of species recorded", *stepped(squares.n_species, "species")),
        layer("Latest record", "The latest record of any species", period_key, _latest(squares.searched) - 1),
    ]


def _latest(found: Array) -> Array:
    """Return the number from 1 of each square's latest period with a record, or 0 if it has none."""
    return (found * np.arange(1, len(found) + 1)[:, None]).max(axis=0)


def _period_key(labels: list[str]) -> tuple[Mark, ...]:
    symbols = _BY_AGE[: len(labels)][::-1]
    return tuple(Mark(label, one.shape, one.colour) for label, one in zip(labels, symbols, strict=True))


def _squares_in_words(squares: RecordedSquares) -> str:
    return f"{squares.lattice.metres / 1000:g} km squares"


def _tally(n_records: int, n_squares: int) -> str:
    return f"{counted(n_records, 'record')} in {counted(n_squares, 'square')}."
