import io

import numpy as np
import pandas as pd
import pytest
from PIL import Image

from voltine.covariates.grid import Grid
from voltine.report import maps


@pytest.mark.parametrize("sensitive", [False, True])
def test_a_pixel_is_the_mean_of_its_squares_cells_or_else_grey(sensitive):
    random = np.random.default_rng(0)
    grid = Grid.of_points("EPSG:27700", 1000, random.uniform(3e3, 64e3, 2000), random.uniform(7e3, 52e3, 2000))
    values, doubtful = random.random(len(grid.cells)).astype(np.float32), random.random(len(grid.cells)) < 0.4
    values[random.random(len(values)) < 0.1] = np.nan
    png = maps.Canvas.of(grid, 1, sensitive=sensitive).surface(
        grid.raster(values), maps.OCCUPANCY, grid.raster(doubtful, -1, "int8")
    )
    image = Image.open(io.BytesIO(png))

    column, row = (centres // (10_000 if sensitive else 1000) for centres in grid.centres())
    cells = pd.DataFrame({"row": row.max() - row, "column": column - column.min()}, dtype=int)
    squares = cells.assign(value=values, doubtful=doubtful).groupby(["row", "column"])
    grey, means = (squares["value"].count() <= 2 * squares["doubtful"].sum()).to_numpy(), squares["value"].mean()
    places = tuple(np.array(means.index.tolist()).T)
    np.testing.assert_array_equal(np.asarray(image)[places][~grey], np.floor(maps.OCCUPANCY.steps * means[~grey]))
    assert np.unique(np.asarray(image.convert("RGBA"))[places][grey], axis=0).tolist() == [[200, 200, 200, 255]]
    assert (np.asarray(image.convert("RGBA"))[..., 3] > 0).sum() == len(means)
