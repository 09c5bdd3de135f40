"""The coordinate system of each row, from a column such as Darwin Core's `geodeticDatum`."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from pyproj import Geod, Transformer

from voltine.covariates.geometry import parse_crs
from voltine.errors import InputError
from voltine.inference.arrays import Array
from voltine.readers.files.cells import distinct
from voltine.readers.files.header import Header, header_key
from voltine.readers.files.table import Table
from voltine.readers.layouts.datum_names import REPROJECTED, WGS84, named_systems
from voltine.readers.values.meanings import RARE, own_meaning

ROLE = "geodetic_datum"

_SAME_METRES = 3.0
"""Datums that put a point this close together are one, as ETRS89 and NAD83 are with WGS 84."""
_EARTH = Geod(ellps="WGS84")


@dataclass(frozen=True)
class Datums:
    """What a table's rows say of their coordinate systems."""

    table: Table
    named: dict[tuple[str, ...] | None, Array]
    """The positions of the rows, under the systems that they name. None is for text that is not known."""

    @classmethod
    def of(cls, table: Table) -> Self:
        """Read the column, in the files whose coordinates it describes."""
        if ROLE not in table:
            return cls(table, {})
        codes, texts = distinct(table.column(ROLE))
        systems = [_systems(table, text) for text in texts.tolist()]
        kinds = {kind: number for number, kind in enumerate(dict.fromkeys(systems))}
        kind_of_row = np.array([kinds[kind] for kind in systems], np.int16)[codes]
        is_converted = np.array([_is_converted(table, header) for header in table.headers])[table.tally.file]
        if any(kind and kind != (WGS84,) and (is_converted & (kind_of_row == at)).any() for kind, at in kinds.items()):
            table.note(
                f"column '{table.title(ROLE)}' is not applied, as the provider has converted the degrees to WGS 84. "
                f"If it has not, set `columns: {{{ROLE}: {table.title(ROLE)}}}`."
            )
        kind_of_row[is_converted] = -1
        return cls(table, {kind: np.flatnonzero(kind_of_row == number) for kind, number in kinds.items()})

    def projected(self) -> dict[str, Array]:
        """Return the positions of the rows that name one projected CRS, under that CRS."""
        found: dict[str, list[Array]] = {}
        for systems, rows in self.named.items():
            grids = [crs for crs in systems or () if parse_crs(crs).is_projected]
            if len(grids) == 1:
                found.setdefault(grids[0], []).append(rows)
        return {crs: np.concatenate(parts) for crs, parts in found.items()}

    def shifted(self, in_degrees: Array, longitude: Array, latitude: Array) -> dict[str, Array]:
        """Return the positions of the rows in degrees (a mask) that are not on WGS 84, under their CRS."""
        found: dict[str, list[Array]] = {}
        is_doubtful = np.zeros(len(self.table), bool)
        is_unconverted = np.zeros(len(self.table), bool)
        for systems, named_rows in self.named.items():
            rows = named_rows[in_degrees[named_rows]]
            if systems is None:
                is_doubtful[rows] = True
                continue
            readings = _geographic(systems)
            for crs in readings - {WGS84} if len(rows) else ():
                shift = _shift(crs, WGS84, longitude[rows], latitude[rows])
                if len(readings) > 1:
                    is_doubtful[rows[shift > _SAME_METRES]] = True
                    continue
                found.setdefault(crs, []).append(rows[shift > _SAME_METRES])
                is_unconverted[rows[shift == 0]] = not _has_modern_ellipsoid(crs)
        shifted = {crs: rows for crs, parts in found.items() if len(rows := np.concatenate(parts))}
        self._refuse_doubtful(is_doubtful)
        self._warn_of_unconverted(is_unconverted)
        self._describe(shifted, in_degrees)
        return shifted

    def warn_of_overruling(self, crs: str, in_degrees: Array, longitude: Array, latitude: Array) -> None:
        """Warn of the rows in degrees (a mask) that their own datum and the config's `crs` put apart."""
        differs = np.zeros(len(self.table), bool)
        for systems, named_rows in self.named.items():
            rows = named_rows[in_degrees[named_rows]]
            if systems and len(rows):
                shifts = [_shift(own, crs, longitude[rows], latitude[rows]) for own in _geographic(systems)]
                differs[rows] = np.min(shifts, axis=0) > _SAME_METRES
        if differs.any():
            self.table.warn(
                f"{self._cite(differs)} name another datum than the table's `crs`, {crs}, which is used. Remove `crs` "
                f"to give each row its own, or confirm it with `columns: {{{ROLE}: null}}`."
            )

    def _refuse_doubtful(self, rows: Array) -> None:
        if not rows.any():
            return
        doubt = (
            f"{self._cite(rows)} have a datum that is not known, or that could mean two. Degrees beside a projected "
            f"CRS may be on its datum or on WGS 84. Say which with {self._setting(rows)}, "
            "such as WGS84 or EPSG:4277, or give all rows one with the table's `crs`."
        )
        if rows.sum() > RARE * len(self.table):
            raise InputError(doubt)
        self.table.warn(f"{doubt} Until then they are taken as WGS 84.")

    def _warn_of_unconverted(self, rows: Array) -> None:
        if rows.any():
            self.table.warn(
                f"{self._cite(rows)} have a datum for which no conversion is known where they lie, and are taken as "
                "WGS 84. They may be some hundred metres out. Check their datum and coordinates."
            )

    def _describe(self, shifted: dict[str, Array], in_degrees: Array) -> None:
        """Say which datums were applied, and what was assumed of the rows that name none."""
        for crs, rows in shifted.items():
            self.table.note(f"{len(rows):,} rows have degrees on {parse_crs(crs).name} ({crs}), and are converted.")
        unstated = self.named.get((), np.zeros(0, int))
        is_unstated = np.zeros(len(self.table), bool)
        is_unstated[unstated] = in_degrees[unstated]
        if not is_unstated.any():
            return
        assumed = f"{self._cite(is_unstated)} name no datum, and are taken as WGS 84."
        if 2 * sum(map(len, shifted.values())) > in_degrees.sum() - is_unstated.sum():
            self.table.warn(f"{assumed} Most others have another. Give these one with {self._setting(is_unstated)}.")
        else:
            self.table.note(assumed)

    def _cite(self, rows: Array) -> str:
        return f"{self.table.where(int(rows.argmax()), self.table.title(ROLE))}: {rows.sum():,} rows"

    def _setting(self, rows: Array) -> str:
        """Return the setting that gives a datum to the text of the first of some rows (a mask)."""
        text = self.table.column(ROLE)[int(rows.argmax())].as_py() or ""
        return f"`words: {{{ROLE}: {{'{text[:80]}': DATUM}}}}`"


def _systems(table: Table, text: str) -> tuple[str, ...] | None:
    meant = own_meaning(table, ROLE, text)
    if meant is not None and named_systems(meant) is None:
        raise InputError(f"`words` takes '{text}' as '{meant}', which is no known datum. Give an EPSG code.")
    return named_systems(text if meant is None else meant)


def _is_converted(table: Table, header: Header) -> bool:
    """Return whether a file's degrees are on WGS 84 whatever its rows say, by their title or by its provider."""
    if ROLE in table.source.columns or ROLE in table.source.constants:
        return False
    keys = list(map(header_key, header.names))
    is_titled = "latitude" in header.roles and "wgs84" in keys[header.roles["latitude"]]
    return is_titled or any(set(marks.split()) <= set(keys) for marks in REPROJECTED)


def _geographic(systems: tuple[str, ...]) -> set[str]:
    """Return the systems that degrees could be on. Beside a projected one, that is its own datum or WGS 84."""
    readings = set()
    for name in systems:
        crs = parse_crs(name)
        if crs.is_projected and crs.geodetic_crs is not None:
            readings |= {crs.geodetic_crs.to_string(), WGS84}
        else:
            readings.add(name)
    return readings


def _shift(source: str, target: str, longitude: Array, latitude: Array) -> Array:
    """Return how many metres apart two systems put the same degrees. It is 0 where no conversion is known."""
    transformer = Transformer.from_crs(parse_crs(source), parse_crs(target), always_xy=True)
    east, north = transformer.transform(longitude, latitude)
    return np.nan_to_num(_EARTH.inv(longitude, latitude, east, north)[2]).round(3)


def _has_modern_ellipsoid(crs: str) -> bool:
    """Return whether a CRS has the ellipsoid of satellite positions, as those that coincide with WGS 84 do."""
    ellipsoid = parse_crs(crs).ellipsoid
    return ellipsoid is not None and abs(ellipsoid.semi_major_metre - _EARTH.a) < _SAME_METRES
