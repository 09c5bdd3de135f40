# The jobs' software under `snakemake --sdm conda`. Snakemake copies this file alone, so it lists every package.
# environment.post-deploy.sh then adds Voltine. The versions are those of requirements.txt.
name: voltine
channels:
  - conda-forge
dependencies:
  - python=3.11
  - pip
  - pip:
      - cftime==1.6.7
      - dask==2026.11.0
      - dask-jobqueue==0.9.0
      - distributed==2026.11.0
      - formulaic==1.2.2
      - geopandas==1.2.1
      - jax==0.10.2
      - jaxlib==0.10.2
      - Jinja2==3.1.6
      - matplotlib==3.11.2
      - msgpack==1.2.4
      - netCDF4==1.7.6
      - numba==0.68.1
      - numcodecs==0.16.6
      - numpy==2.4.6
      - numpyro==0.22.0
      - openpyxl==3.1.5
      - pandas==3.1.2
      - pillow==13.0.0
      - psutil==7.2.2
      - pyarrow==26.0.1
      - pydantic==2.14.4
      - pyogrio==0.13.0
      - pyproj==3.7.2
      - python-calamine==0.11.0
      - PyYAML==6.0.5
      - rasterio==1.4.4
      - rich==15.0.0
      - rioxarray==0.19.0
      - scipy==1.17.1
      - shapely==2.2.0
      - snakemake==9.27.2
      - snakemake-executor-plugin-slurm==2.8.0
      - threadpoolctl==3.8.0
      - typer==0.29.5
      - xarray==2026.9.0
      - zarr==3.1.6
