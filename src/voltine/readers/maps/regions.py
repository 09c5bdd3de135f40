"""Named polygons from any vector file that GDAL reads."""

import geopandas as gpd
import numpy as np
import pandas as pd

from voltine.config.maps import RegionSource
from voltine.covariates.geometry import usable_crs
from voltine.covariates.grid import NATIONAL
from voltine.covariates.regions import MAX_REGIONS
from voltine.errors import InputError, suggestion


def read_polygons(
    path: str, key: str, *, layer: str | None, given_crs: str | None, crs: str | None
) -> gpd.GeoDataFrame:
    """A file's valid polygons, on `crs` or else on its own. `key` is the config's section, for messages."""
    try:
        features = gpd.read_file(path, layer=layer)
    except (RuntimeError, OSError, ValueError) as error:
        raise InputError(
            f"{path} cannot be read as {key.split('.')[-1]} ({error}). Check `{key}.path` and `{key}.layer`: "
            "they must name polygons in a format such as GeoPackage, GeoJSON or Shapefile."
        ) from None
    if isinstance(features, gpd.GeoDataFrame):
        features = features[features.geom_type.isin(["Polygon", "MultiPolygon", "GeometryCollection"])]
    if not isinstance(features, gpd.GeoDataFrame) or features.is_empty.all():
        raise InputError(f"{path} holds no polygons. Point `{key}.path` and `{key}.layer` at boundaries.")

    own_crs = usable_crs(given_crs or features.crs, path, f"{key}.crs")
    shapes = features.geometry.set_crs(own_crs, allow_override=True)
    in_range = not own_crs.is_geographic or (np.abs(shapes.total_bounds) <= [360, 90, 360, 90]).all()
    shapes = shapes.to_crs(crs or own_crs)
    if not (in_range and np.isfinite(shapes.total_bounds).all()):
        raise InputError(f"The coordinates in {path} do not fit its CRS ('{own_crs.name}'). Set `{key}.crs` to theirs.")
    # A zero buffer of a valid shape keeps its polygons and sheds the stray lines that a repair can leave.
    shapes = shapes.make_valid().buffer(0) if own_crs.is_projected or crs else shapes.make_valid()
    return gpd.GeoDataFrame(features.drop(columns=features.geometry.name), geometry=shapes)


def read_regions(regions: RegionSource, crs: str | None = None) -> gpd.GeoSeries:
    """One valid shape per name, indexed by the sorted names, on `crs` or else on the file's own CRS."""
    assert regions.path
    features = read_polygons(regions.path, "regions", layer=regions.layer, given_crs=regions.crs, crs=crs)
    names = names_of(features, regions.name, regions.path, "regions")
    if (names == NATIONAL).any():
        raise InputError(
            f"{regions.path} has a region called '{NATIONAL}', which names the whole study area. Rename it."
        )
    merged = gpd.GeoDataFrame({"name": names}, geometry=features.geometry).dissolve("name").geometry
    if len(merged) > MAX_REGIONS:
        raise InputError(f"{regions.path} has over {MAX_REGIONS:,} regions. Set `regions.name` to a coarser attribute.")
    return merged[~merged.is_empty]


def names_of(features: gpd.GeoDataFrame, attribute: str, path: str, key: str) -> pd.Series:
    """Each polygon's name, as text."""
    attributes = [str(column) for column in features.columns if column != features.geometry.name]
    if attribute not in attributes:
        raise InputError(
            f"{path} has no attribute '{attribute}'.{suggestion(attribute, attributes)} "
            f"Set `{key}.name` to one of its attributes: {', '.join(attributes) or 'it has none'}."
        )
    names = features[attribute].convert_dtypes().astype("str").str.strip()
    if (unnamed := names.isna() | (names == "")).any():
        raise InputError(
            f"Feature {unnamed.idxmax() + 1} of {path} has no '{attribute}'. "
            f"Name or remove it, or set `{key}.name` to another attribute."
        )
    return names
