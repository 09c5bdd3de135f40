"""Rasters and polygons, in any CRS."""
