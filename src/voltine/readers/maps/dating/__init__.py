"""Which days, months and years the bands of a raster stand for."""
