"""Named polygons from any vector file that GDAL reads."""

import geopandas as gpd
import numpy as np
import pandas as pd

from voltine.config.maps import Regions
from voltine.covariates.geometry import usable_crs
from voltine.covariates.grid import NATIONAL
from voltine.covariates.regions import MAX_REGIONS
from voltine.errors import InputError, suggestion


def read_regions(regions: Regions, crs: str | None = None) -> gpd.GeoSeries:
    """One valid shape per name, indexed by the sorted names, on `crs` or else on the file's own CRS."""
    try:
        features = gpd.read_file(regions.path, layer=regions.layer)
    except (RuntimeError, OSError, ValueError) as error:
        raise InputError(
            f"{regions.path} cannot be read as regions ({error}). Check `regions.path` and `regions.layer`: "
            "they must name polygons in a format such as GeoPackage, GeoJSON or Shapefile."
        ) from None
    if isinstance(features, gpd.GeoDataFrame):
        features = features[features.geom_type.isin(["Polygon", "MultiPolygon", "GeometryCollection"])]
    if not isinstance(features, gpd.GeoDataFrame) or features.is_empty.all():
        raise InputError(f"{regions.path} holds no polygons. Point `regions.path` and `regions.layer` at boundaries.")

    own_crs = usable_crs(regions.crs or features.crs, regions.path, "regions.crs")
    shapes = features.geometry.set_crs(own_crs, allow_override=True)
    in_range = not own_crs.is_geographic or (np.abs(shapes.total_bounds) <= [360, 90, 360, 90]).all()
    shapes = shapes.to_crs(crs or own_crs)
    if not (in_range and np.isfinite(shapes.total_bounds).all()):
        raise InputError(
            f"The coordinates in {regions.path} do not fit its CRS ('{own_crs.name}'). Set `regions.crs` to theirs."
        )
    # A zero buffer of a valid shape keeps its polygons and sheds the stray lines that a repair can leave.
    shapes = shapes.make_valid().buffer(0) if own_crs.is_projected or crs else shapes.make_valid()
    merged = gpd.GeoDataFrame({"name": _names(features, regions)}, geometry=shapes).dissolve("name").geometry
    if len(merged) > MAX_REGIONS:
        raise InputError(f"{regions.path} has over {MAX_REGIONS:,} regions. Set `regions.name` to a coarser attribute.")
    return merged[~merged.is_empty]


def _names(features: gpd.GeoDataFrame, regions: Regions) -> pd.Series:
    attributes = [str(column) for column in features.columns if column != features.geometry.name]
    if regions.name not in attributes:
        raise InputError(
            f"{regions.path} has no attribute '{regions.name}'.{suggestion(regions.name, attributes)} "
            f"Set `regions.name` to one of its attributes: {', '.join(attributes) or 'it has none'}."
        )
    names = features[regions.name].convert_dtypes().astype("str").str.strip()
    if (unnamed := names.isna() | (names == "")).any():
        raise InputError(
            f"Feature {unnamed.idxmax() + 1} of {regions.path} has no '{regions.name}'. "
            "Name or remove it, or set `regions.name` to another attribute."
        )
    if (names == NATIONAL).any():
        raise InputError(
            f"{regions.path} has a region called '{NATIONAL}', which names the whole study area. Rename it."
        )
    return names
