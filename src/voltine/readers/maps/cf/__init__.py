"""NetCDF files and Zarr stores, read through xarray by the Climate and Forecast (CF) conventions."""
