"""Tell an untouched export from a user's file. Exports lie outside the manifest, so each must vouch for itself."""

import contextlib
import hashlib
import os
import warnings
import zipfile
from collections.abc import Callable
from pathlib import Path

import openpyxl
import rasterio

from voltine.errors import InputError
from voltine.store.ownership.paths import is_plain_file

CHECKSUM_TAG = "voltine_checksum"
BLANK_CHECKSUM = "x" * 64


def require_place(path: Path, is_export: Callable[[Path], bool]) -> None:
    """An export may replace an empty file or an earlier export, and nothing else."""
    if os.path.lexists(path) and not (is_plain_file(path) and (not path.stat().st_size or is_export(path))):
        raise InputError(f"{path} is not an earlier export as Voltine wrote it. Move it, or choose another name.")


def fill_in_checksum(path: Path) -> None:
    """Replace a map's blank checksum with the hash of the whole file. No byte moves, so the layout stays valid."""
    content = path.read_bytes()
    checksum = hashlib.sha256(content).hexdigest()
    path.write_bytes(content.replace(BLANK_CHECKSUM.encode(), checksum.encode(), 1))


def is_exported_map(path: Path) -> bool:
    """A map is an untouched export if its checksum holds.

    Maps from before version 1.1 have none. They are known by their tags and by their cloud-optimised layout, which GDAL
    gives up after any edit but one that fits in the old tile's place.
    """
    try:
        with warnings.catch_warnings(action="ignore"), rasterio.open(path) as raster:
            tags = raster.tags()
            layout = raster.tags(ns="IMAGE_STRUCTURE").get("LAYOUT")
    except rasterio.RasterioIOError:
        return False
    if CHECKSUM_TAG not in tags:
        return layout == "COG" and {"species", "year", "status", "data"} <= tags.keys()
    checksum: str = tags[CHECKSUM_TAG]
    as_hashed = path.read_bytes().replace(checksum.encode(), BLANK_CHECKSUM.encode(), 1)
    return hashlib.sha256(as_hashed).hexdigest() == checksum


def is_exported_workbook(path: Path, sheets: set[str]) -> bool:
    """A workbook is an untouched export if it says that openpyxl wrote it, and its sheets do not state their size.

    An export is streamed, which leaves the sizes out. A program that saves it again adds the sizes, or changes or drops
    the workbook's properties.
    """
    try:
        # openpyxl names itself as the creator of a workbook that has no properties at all.
        with zipfile.ZipFile(path) as archive:
            has_properties = "docProps/core.xml" in archive.namelist()
        with contextlib.closing(openpyxl.load_workbook(path, read_only=True)) as workbook:
            is_from_openpyxl = has_properties and workbook.properties.creator == "openpyxl"
            is_streamed = all(sheet.max_row is None for sheet in workbook)
            return is_from_openpyxl and is_streamed and not sheets.isdisjoint(workbook.sheetnames)
    except (OSError, KeyError, ValueError, zipfile.BadZipFile):
        return False
