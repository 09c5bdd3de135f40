"""Read 7, 15 and 30 years of daily European temperatures onto a 1 km grid the size of Britain.

python -m benchmarks.climate

The file has the extent, resolution and packing of E-OBS at 0.1°, and simulated values. It is written once with a day
to a chunk, as E-OBS is, and once in long runs of time, as archives for time series are.
"""

import multiprocessing
import sys
import tempfile
import time
from pathlib import Path

import netCDF4
import numpy as np
import pandas as pd

from benchmarks.measuring import measure
from validation.arguments import Parser
from voltine.config import parse
from voltine.covariates.grid import Grid
from voltine.covariates.study_area import StudyArea
from voltine.preparation.gridding import CovariateSettings, Gridding

FIRST_YEAR = 1991
YEARS = (7, 15, 30)
LATITUDES = 25.05 + 0.1 * np.arange(465)
LONGITUDES = -24.95 + 0.1 * np.arange(705)
CHUNKS = {"a day to a chunk": (1, 465, 705), "a year to a chunk": (365, 31, 47)}


def write_europe(path: Path, years: int, chunks: tuple[int, int, int]) -> None:
    """Write temperatures that follow the season, fall to the north, and differ from day to day."""
    days = pd.date_range(f"{FIRST_YEAR}-01-01", f"{FIRST_YEAR + years - 1}-12-31")
    random = np.random.default_rng(0)
    of_day = -8 * np.cos(2 * np.pi * (days.day_of_year.to_numpy() - 15) / 365) + random.normal(0, 3, len(days))
    of_place = 38 - 0.55 * LATITUDES[:, None] + np.sin(LONGITUDES)
    axes = {
        "time": (np.arange(len(days)), f"days since {FIRST_YEAR}-01-01"),
        "latitude": (LATITUDES, "degrees_north"),
        "longitude": (LONGITUDES, "degrees_east"),
    }
    with netCDF4.Dataset(path, "w") as file:
        for name, (values, units) in axes.items():
            file.createDimension(name, len(values))
            file.createVariable(name, "f8", name).units = units
            file[name][:] = values
        packed = file.createVariable("tg", "i2", list(axes), "zlib", complevel=1, chunksizes=chunks, fill_value=-9999)
        packed.setncatts({"units": "Celsius", "scale_factor": 0.01})
        packed.set_auto_maskandscale(False)
        hundredths = (100 * of_place).astype("i2")
        for first in range(0, len(days), 365):
            packed[first : first + 365] = (100 * of_day[first : first + 365, None, None]).astype("i2") + hundredths


def british_grid() -> Grid:
    """Choose 228,000 cells, as Britain has, in a band from its south-east to its north-west."""
    east, north = np.meshgrid(np.arange(500.0, 660_000, 1000), np.arange(500.0, 1_200_000, 1000))
    is_land = np.abs(east - (560_000 - 0.385 * north)) < 95_000
    return Grid.of_points("EPSG:27700", 1000, east[is_land], north[is_land])


def read(path: str, years: int) -> None:
    """Make each year's degree days, which need every day of the file."""
    started = time.perf_counter()
    rasters = {"warmth": {"path": path, "statistic": "degree_days", "base": 5}}
    settings = CovariateSettings.of(parse({"records": "records.csv", "rasters": rasters}))
    gridding = Gridding(settings, StudyArea(british_grid()), list(range(FIRST_YEAR, FIRST_YEAR + years)))
    n_whole = sum(surface.name == "warmth" and np.isfinite(surface.values).all() for surface in gridding.surfaces())
    if n_whole != years:
        raise SystemExit(f"Only {n_whole} of the {years} years have a whole surface.")
    Path(f"{path}.seconds").write_text(str(time.perf_counter() - started))


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "tg.nc")
        for layout, chunks in CHUNKS.items():
            for years in YEARS:
                writer = multiprocessing.Process(target=write_europe, args=(path, years, chunks))
                writer.start()  # apart, to keep this process small
                writer.join()
                cost = measure([sys.executable, "-m", "benchmarks.climate", "--only", str(path), str(years)])
                seconds = float(Path(f"{path}.seconds").read_text())
                print(f"{layout}, {years} years: {seconds:.1f} s without start-up, {cost.peak_gb:.2f} GB", flush=True)


if __name__ == "__main__":
    parser = Parser(__doc__)
    parser.add_argument("--only", nargs=2, metavar=("FILE", "YEARS"), help="read one file, as each timed process does")
    given = parser.parse_args()
    if given.only:
        read(given.only[0], int(given.only[1]))
    else:
        main()
