"""Decide what the bands of a land-cover map hold: percentages, or class codes with bands of confidence."""

from dataclasses import dataclass

import numpy as np
import rasterio

from voltine.config.maps import LandCover
from voltine.errors import InputError
from voltine.inference.arrays import Array

_MOST_BANDS = 5
_MOST_CODES = 25
"""A map of classes with bands of confidence has no more than these, unless its codes are too large for percentages."""

_LARGEST_SMALL_CODE = 50
_NEARLY_ALL = 0.95
_SAMPLED_SIDE = 400


@dataclass(frozen=True)
class CoverBands:
    """The band of class codes, which is None if each band is a class's share, and any warning of a guess."""

    codes: int | None
    warnings: tuple[str, ...] = ()


def cover_bands(dataset: rasterio.DatasetReader, land_cover: LandCover) -> CoverBands:
    """Follow the config, or else take bands that add up to 100 as percentages. Stop if they cannot be."""
    if land_cover.percentages or land_cover.fractions:
        return CoverBands(None)
    if land_cover.band or dataset.count == 1:
        return CoverBands(land_cover.band or 1)
    pixels = _sampled(dataset)
    rounding = 1 + dataset.count / 2
    if not pixels.size or (np.abs(pixels.sum(axis=0) - 100) <= rounding).mean() > 0.5:
        return CoverBands(None)
    if _has_confidence(pixels):
        warning = (
            f"Land cover: the {dataset.count} bands do not add up to 100, so band 1 is taken as the classes, and the "
            "rest as confidence. Set `land_cover.band: 1` to confirm it, or `land_cover.percentages: true`."
        )
        return CoverBands(1, (warning,))
    _require_percentages(pixels, rounding, land_cover)
    warning = (
        "Land cover: the bands are taken as percentages, though they do not add up to 100. Set "
        "`land_cover.percentages: true` to confirm it, or `land_cover.band` if one band holds the classes."
    )
    return CoverBands(None, (warning,))


def _sampled(dataset: rasterio.DatasetReader) -> Array:
    """Read an even sample of the pixels that hold anything, on (band, pixel)."""
    shape = (dataset.count, min(dataset.height, _SAMPLED_SIDE), min(dataset.width, _SAMPLED_SIDE))
    stored = dataset.read(out_shape=shape, masked=True).astype(float).filled(np.nan).reshape(dataset.count, -1)
    pixels = np.nan_to_num(stored * np.c_[list(dataset.scales)] + np.c_[list(dataset.offsets)])
    return pixels[:, pixels.any(axis=0)]


def _may_be_codes(band: Array) -> bool:
    """Say whether a band gives a whole number to nearly every pixel, as a class's share would not."""
    return bool((band == band.round()).all() and (band > 0).mean() > _NEARLY_ALL)


def _has_confidence(pixels: Array) -> bool:
    first = pixels[0]
    has_codes = _may_be_codes(first) and (first.max() <= _MOST_CODES or first.min() > 100)
    rest_fit = pixels[1:].min() >= 0 and 20 < pixels[1:].max() <= 100
    return len(pixels) <= _MOST_BANDS and has_codes and rest_fit and not _are_alike(pixels)


def _are_alike(pixels: Array) -> bool:
    """Say whether most pixels keep their value from band to band, as classes do from year to year."""
    return bool((pixels[1:] == pixels[:-1]).mean() > 0.5) and all(map(_may_be_codes, pixels))


def _require_percentages(pixels: Array, rounding: float, land_cover: LandCover) -> None:
    cannot = f"The {len(pixels)} bands of {land_cover.path} cannot be percentages"
    if pixels.min() >= 0 and pixels.max() <= 1.001:
        raise InputError(f"{cannot}, as none is above 1. If 1 is full cover, set `land_cover.fractions: true`.")
    totals = pixels.sum(axis=0)
    if (totals > 100 + rounding).mean() > 1 - _NEARLY_ALL:
        cause = f"they add up to as much as {totals.max():g}"
    elif _are_alike(pixels) or (pixels.max() <= _LARGEST_SMALL_CODE and any(map(_may_be_codes, pixels))):
        cause = f"they hold whole numbers up to {pixels.max():g}, like class codes"
    else:
        return
    largest = max((code for codes in land_cover.classes.values() for code in codes), default=0)
    if largest > len(pixels):
        cause += f", and it has no band {largest} for `land_cover.classes`"
    raise InputError(
        f"{cannot}, as {cause}. Set `land_cover.band` to the band that holds the classes, or give a file for each "
        "year if the bands are years. If they are percentages after all, check the file's no-data value, and set "
        "`land_cover.percentages: true`."
    )
