"""Red List evidence from a user's tables."""

import numpy as np
import pandas as pd
import shapely

from voltine.assessment.index_series import IndexSeries
from voltine.assessment.red_list.decline import decline_evidence
from voltine.assessment.red_list.evidence import RedListEvidence
from voltine.assessment.red_list.ground import DEGREES, Ground
from voltine.assessment.red_list.ranges import RangeSetting, range_size
from voltine.assessment.red_list.records import RADIUS_PER_SIDE, RangeRecords
from voltine.assessment.red_list.study_limits import StudyMap
from voltine.covariates.geometry import usable_crs
from voltine.errors import InputError
from voltine.inference.arrays import Array
from voltine.inference.frames import require_columns, table_of


def red_list_evidence(
    index: pd.DataFrame | None = None,
    replicates: Array | None = None,
    *,
    records: pd.DataFrame | None = None,
    crs: str | None = None,
    study_area: shapely.Geometry | None = None,
    first_year: int | None = None,
    infer_precision: bool = False,
) -> pd.DataFrame:
    """Gather one species' evidence for criterion A2 from its index, and for B1 and B2 from its records.

    Args:
        index: One row for each year, with `year` and either `log10_index` or `index`. Without it there is no A2.
        replicates: Replicates of that column, on (replicate, row of `index`).
        records: One row for each record, with `x` and `y`, or else `longitude` and `latitude`. It may have `year`,
            `precision` (the side of the record's square) and `uncertainty` (a radius), with those two in metres and
            any of the three blank. Without records there is no B1 or B2.
        crs: The CRS of the coordinates. By default `x` and `y` are true metres, and degrees are on WGS 84.
        study_area: A polygon in the records' coordinates. Records outside it are left out, and a range that fills it
            meets no threshold.
        first_year: Earlier records, and those with no year, are left out.
        infer_precision: Whether records that state no precision count as coarse when their coordinates are evidently
            those of coarse squares, as they do in the workflow.

    Returns:
        A row for each `criterion`, as in `red_list.csv`. Its `value` is the ten-year percentage change for A2, and an
        area in km² for B1 and B2. `threshold_met` is the severest threshold that the value meets.

    >>> corners = pd.DataFrame({"x": [0, 30_000, 0], "y": [0, 0, 20_000]})
    >>> red_list_evidence(records=corners)[["criterion", "value", "threshold_met"]].values.tolist()
    [['B1', 300.0, 5000], ['B2', 12.0, 500]]
    """
    evidence = []
    if index is not None:
        evidence.append(decline_evidence(IndexSeries.checked(index, replicates), measure="index"))
    if records is not None:
        study_map = None if study_area is None else _study_map(study_area)
        points, ground = _places(records, crs)
        own = RangeRecords(
            points=points,
            year=_numbers(records, "year").astype(int),
            side=np.maximum(_numbers(records, "precision"), _numbers(records, "uncertainty") / RADIUS_PER_SIDE),
            is_inside=study_map.holds(points) if study_map else np.ones(len(points), bool),
        )
        setting = RangeSetting(
            ground=ground,
            last_year=int(own.year.max()),
            first_year=first_year,
            study_map=study_map,
            infers_precision=infer_precision,
        )
        evidence += range_size(own, setting).evidence
    return table_of(RedListEvidence, evidence).drop(columns="measure")


def _places(records: pd.DataFrame, crs: str | None) -> tuple[Array, Ground]:
    """Return the records' coordinates and how they lie on the Earth, or refuse those that cannot."""
    in_degrees = "x" not in records and "longitude" in records
    columns = ["longitude", "latitude"] if in_degrees else ["x", "y"]
    require_columns(records, columns)
    points = records[columns].to_numpy(float)
    if crs is None and not in_degrees:
        return points, Ground(None)
    system = usable_crs(crs or DEGREES, "The table of records", "crs")
    if in_degrees and not system.is_geographic:
        raise InputError(f"Longitudes and latitudes cannot be on '{system.name}'. Leave out `crs`, or give x and y.")
    ground = Ground(system.to_string())
    is_on_earth = ground.is_on_earth(points)
    if not is_on_earth.all():
        x, y = points[is_on_earth.argmin()]
        raise InputError(f"The point ({x:g}, {y:g}) is not on '{system.name}'. Check `crs`, and the columns' order.")
    return points, ground


def _numbers(records: pd.DataFrame, name: str) -> Array:
    """Return an optional column, with 0 where it is blank."""
    if name not in records:
        return np.zeros(len(records))
    values = pd.to_numeric(records[name], errors="coerce").to_numpy(float, na_value=np.nan)
    is_wrong = records[name].notna().to_numpy() & ~(values >= 0)
    if is_wrong.any():
        raise InputError(f"The column '{name}' must hold numbers from zero up, not {records[name][is_wrong].iloc[0]}.")
    return np.nan_to_num(values)


def _study_map(study_area: shapely.Geometry) -> StudyMap:
    if not isinstance(study_area, shapely.Polygon | shapely.MultiPolygon) or not study_area.area:
        raise InputError("`study_area` must be a Shapely polygon, such as `regions.union_all()` of a GeoDataFrame.")
    return StudyMap.of_shape(study_area)
