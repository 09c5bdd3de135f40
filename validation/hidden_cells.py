"""How well the default occupancy map predicts ladybird cells that it has not seen, through the workflow.

    python -m validation.hidden_cells SHARED

A random fifth of the cells lose their records. Among those with three or more visits in 2006–2015, the AUC says how
well the mean of ψ over those years ranks the cells where a species was recorded above the others.
"""

import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from validation.arguments import Parser
from validation.running import example_settings, run
from voltine.occupancy.yearly.diagnostics import roc_curve
from voltine.readers.values.gridrefs import parse_gridrefs

YEARS = slice(2006, 2015)


def hidden_auc(shared: Path, folder: Path) -> pd.Series:
    """For each species with a published trend that was recorded in a hidden cell."""
    settings = example_settings(shared, "ladybird_trends")
    records, species = (
        pd.read_csv(settings["records"]["path"]),
        pd.read_csv(shared / "expected" / "ladybird_trends.csv"),
    )
    cell, cells = pd.factorize(records["gridref"], sort=True)
    hidden = (np.random.default_rng(1).random(len(cells)) < 0.2)[cell]
    records[~hidden].to_csv(folder / "records.csv", index=False)
    settings["occupancy"]["species"] = species["species"].tolist()
    run(
        folder,
        settings | {"records": "records.csv", "results": "results"},
        "results/occupancy.zarr",
    )

    tested = records[hidden & pd.to_datetime(records["date"]).dt.year.between(YEARS.start, YEARS.stop)]
    tested = tested.replace({code: name for name, (code,) in settings["species"]["synonyms"].items()})
    visits = tested.groupby("gridref")["date"].nunique()
    places = visits.index[(visits >= 3) & visits.index.str.fullmatch(r"[A-Z]{2}\d{4}")]
    squares = parse_gridrefs(places.to_series())
    x, y = xr.DataArray(squares.x), xr.DataArray(squares.y)
    psi, areas = xr.open_zarr(folder / "results" / "occupancy.zarr")["psi"].sel(year=YEARS), {}
    for name in psi["species"].values:
        score = psi.sel(species=name).mean("year").load().sel(x=x, y=y, method="nearest").to_numpy()
        seen, mapped = places.isin(tested.loc[tested["species"] == name, "gridref"]), np.isfinite(score)
        if seen[mapped].any():
            false, true = roc_curve(score[mapped], seen[mapped])
            areas[name] = np.trapezoid(true, false)
    return pd.Series(areas)


if __name__ == "__main__":
    parser = Parser(__doc__)
    parser.add_shared()
    given = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        auc = hidden_auc(given.shared, Path(scratch))
    print(f"{auc.round(3)}\nmean of {len(auc)} species: {auc.mean():.3f}")
