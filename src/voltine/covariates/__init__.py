"""The grid and what is known about its cells: regions, land cover, other rasters and weather."""
