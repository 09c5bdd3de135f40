"""Results in the formats of desktop GIS and spreadsheets."""

import functools
from collections.abc import Mapping
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import rioxarray  # noqa: F401 (registers .rio)
import xarray as xr
from openpyxl.cell import WriteOnlyCell
from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE

from voltine.errors import InputError, suggestion
from voltine.scheme.names import name_key
from voltine.store.atomic import whole
from voltine.store.folder import ResultFolder
from voltine.store.ownership import exported
from voltine.store.ownership.releases import adopt
from voltine.store.tables import read_table

SHEET_ROWS = 1_048_575


def export_map(
    folder: ResultFolder, measure: str, species: str, year: int, path: Path, *, bands_of: Mapping[str, list[str]]
) -> None:
    """Write one species' maps of one year as a Cloud-Optimised GeoTIFF.

    Args:
        folder: The results of a finished run.
        measure: The analysis whose cube has the maps.
        species: The species' name.
        year: The year.
        path: The file to write. Only an earlier export may be there.
        bands_of: The yearly variables of each analysis's cube, which become the file's bands.
    """
    if measure not in bands_of or not folder.cube(measure).exists():
        raise InputError(
            f"There is no {folder.cube(measure)}. The measure is {' or '.join(bands_of)}, from a finished run."
        )
    variables = bands_of[measure]
    maps = _species_year(folder, measure, species, year)
    status = maps["status"].item()
    if variables[0] not in maps or maps[variables[0]].isnull().all():
        message = f"There is no {measure} map of {species} in {year}. The fit's status is {status}."
        if status == "ok":
            message += " Is the year among `cubes.years`?"
        raise InputError(message)
    bands = maps[variables].astype("float32").drop_vars(["species", "year"]).drop_encoding()
    bands.attrs = {"species": species, "year": year, "status": status, "data": maps.attrs["data"]}
    bands.attrs[exported.CHECKSUM_TAG] = exported.BLANK_CHECKSUM
    for name in variables:
        bands[name].attrs = {"long_name": name}
        bands[name].rio.write_nodata(np.nan, inplace=True)
    bands = bands.rio.write_crs(maps["spatial_ref"].attrs["crs_wkt"])
    exported.require_place(path, exported.is_exported_map)
    with whole(path) as draft:
        bands.rio.to_raster(draft, driver="COG", compress="deflate")
        exported.fill_in_checksum(draft)


def _species_year(folder: ResultFolder, measure: str, species: str, year: int) -> xr.Dataset:
    """Open one species and year of a cube that is as Voltine wrote it."""
    path = folder.cube(measure)
    adopt(folder.manifest, outputs_only=True)
    if not folder.manifest.owns(path / ".zattrs"):
        raise InputError(f"{path} is not as Voltine wrote it. Move it, and run the workflow again.")
    cube = xr.open_zarr(path, chunks=None)
    names = {name_key(name): name for name in cube["species"].values.tolist()}
    if name_key(species) not in names:
        raise InputError(f"{path} has no species '{species}'.{suggestion(species, names.values())}")
    years = cube["year"].values.tolist()
    if year not in years:
        raise InputError(f"{path} has no year {year}. It runs from {years[0]} to {years[-1]}.")
    return cube.sel(species=names[name_key(species)], year=year)


def export_tables(folder: ResultFolder, path: Path) -> list[Path]:
    """Write each of Voltine's tables but the list of dropped rows as a sheet, or as several if it is too long.

    Returns the tables that are left out because they have been changed since the run.
    """
    manifest = folder.manifest
    adopt(manifest, outputs_only=True)
    manifest.require(folders=[folder.tables])
    unchanged = manifest.files_in(folder.tables)
    changed = [one for one in sorted(folder.tables.glob("[!.]*")) if manifest.is_recorded(one) and one not in unchanged]
    tables = [table for table in unchanged if table != folder.table("dropped")]
    if not tables:
        raise InputError(f"There are no tables of Voltine's in {folder.tables}. Run the workflow first.")
    sheets = {table.stem for table in tables}
    exported.require_place(path, functools.partial(exported.is_exported_workbook, sheets=sheets))
    workbook = openpyxl.Workbook(write_only=True)
    for source in tables:
        _add_sheets(workbook, source.stem, read_table(source))
    with whole(path) as draft:
        workbook.save(draft)
    return changed


def _add_sheets(workbook: openpyxl.Workbook, name: str, table: pd.DataFrame) -> None:
    """Add a table as one sheet or, if it is too long, as the sheets "name", "name 2" and so on."""
    first_rows = range(0, max(len(table), 1), SHEET_ROWS)
    for number, first_row in enumerate(first_rows, start=1):
        sheet = workbook.create_sheet(name if number == 1 else f"{name} {number}")
        sheet.freeze_panes = "A2"
        sheet.append(list(table.columns))
        for row in table.iloc[first_row : first_row + SHEET_ROWS].itertuples(index=False, name=None):
            sheet.append([_cell(sheet, value) for value in row])


def _cell(sheet: object, value: object) -> object:
    if not isinstance(value, str):
        return None if pd.isna(value) else value
    cell = WriteOnlyCell(sheet, ILLEGAL_CHARACTERS_RE.sub("", value))
    cell.data_type = "s"  # text that starts with "=" stays text
    return cell
