"""Percentage cover of merged classes, from samples of a map on (band, cell, sample). NaN marks no data."""

from collections.abc import Mapping, Sequence

import numpy as np

from voltine.inference.arrays import Array


def cover_from_classes(codes: Array, classes: Mapping[str, Sequence[int]]) -> Array:
    """Cover on (class, cell), as a percentage of the samples that have a code. `codes` has one band."""
    counts = [np.isin(codes[0], members).sum(axis=-1) for members in classes.values()]
    return _per_mapped_sample(100.0 * np.reshape(counts, (len(classes), codes.shape[1])), codes)


def cover_from_percentages(bands: Array, classes: Mapping[str, Sequence[int]]) -> Array:
    """Cover on (class, cell): the mean over mapped samples of the sum of each class's bands, numbered from 1."""
    totals = np.nansum(bands, axis=-1, dtype=float)
    merged = [totals[np.unique(members).astype(int) - 1].sum(axis=0) for members in classes.values()]
    return _per_mapped_sample(np.reshape(merged, (len(classes), bands.shape[1])), bands)


def mapped_samples(samples: Array) -> Array:
    """How many of each cell's samples have data in some band."""
    return (~np.isnan(samples)).any(axis=0).sum(axis=-1)


def _per_mapped_sample(totals: Array, samples: Array) -> Array:
    return (totals / mapped_samples(samples)).astype(np.float32)
