"""The default index of the Norwegian counts, three walks a year, beside a plain model of site, year and date.

    python -m validation.norway SHARED [CHARTS.png]

The plain model is a Poisson regression with a column for each site and year and a cubic spline of the day. It reads
the raw files, and shares no code with Voltine.
"""

import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from formulaic import model_matrix

from validation.arguments import Parser
from validation.running import run

BRIMSTONE = "Gonepteryx rhamni"
_FILES = {
    "path": "ButterflyCountDataTable.csv",
    "visits": "MonitoringVisitTableTransectLevel.csv",
    "sites": "SiteGeographicalInformationTable.csv",
}


def count_files(shared: Path) -> dict[str, str]:
    """Return the config's section `counts`."""
    return {key: str(shared / "data" / "ebms_layout" / name) for key, name in _FILES.items()}


def run_norway(shared: Path, folder: Path, **settings: object) -> pd.DataFrame:
    """Run the workflow, and return the rows of the species whose data are adequate."""
    run(folder, {"counts": count_files(shared), "report": {"enabled": False}} | settings)
    return adequate_indices(folder / "results")


def adequate_indices(results: Path) -> pd.DataFrame:
    """Return the index table's rows for the species whose data are adequate."""
    adequate = pd.read_csv(results / "tables" / "adequacy.csv").query("adequate")["species"]
    index = pd.read_csv(results / "tables" / "abundance_index.csv")
    return index[index["species"].isin(adequate)]


def plain_index(shared: Path, species: str) -> pd.Series:
    """Return the year effects of the plain model, relative to their mean."""
    folder = shared / "data" / "ebms_layout"
    visits = pd.read_csv(folder / _FILES["visits"], parse_dates=["date"])
    totals = pd.read_csv(folder / _FILES["path"]).query("species_name == @species").groupby("visit_ID")["count"].sum()
    visits = visits.assign(count=visits["visit_ID"].map(totals).fillna(0), year=visits["date"].dt.year)
    visits = visits.assign(day=visits["date"].dt.day_of_year)
    visits = visits[visits.groupby("transect_ID")["count"].transform("sum") > 0]
    columns = model_matrix("0 + C(year) + C(transect_ID) + bs(day, df=6)", visits).to_numpy()
    count = visits["count"].to_numpy()
    predictor = np.log(count + 0.5)
    ridge = 1e-6 * np.eye(columns.shape[1])
    for _ in range(30):
        mean = np.exp(predictor)
        weighted = columns.T * mean
        coefficients = np.linalg.solve(weighted @ columns + ridge, weighted @ predictor + columns.T @ (count - mean))
        predictor = columns @ coefficients
    years = np.unique(visits["year"])
    effects = np.exp(coefficients[: len(years)] - coefficients[: len(years)].max())
    return pd.Series(effects / effects.mean(), years)


def summary(shared: Path, index: pd.DataFrame) -> pd.DataFrame:
    """Give each species its widest upper limit, and its correlation with the plain model."""
    rows = {}
    for species, own in index.groupby("species"):
        own = own.set_index("year")
        plain = plain_index(shared, species)
        counted = own[own["index"] > 0]
        rows[species] = {
            "widest": (counted["index_upper"] / counted["index"]).max(),
            "zero_years": (own["index"] == 0).sum(),
            "correlation": own["index"].corr(plain),
            "of_logs": counted["log10_index"].corr(np.log(plain)),
        }
    return pd.DataFrame(rows).T


def draw(shared: Path, index: pd.DataFrame, path: Path) -> None:
    """Chart each species' index with its limits, and the plain model's in red."""
    import matplotlib.pyplot as plt

    groups = list(index.groupby("species"))
    figure, axes = plt.subplots(-(-len(groups) // 6), 6, figsize=(21, 2.3 * -(-len(groups) // 6)), layout="constrained")
    for axis, (species, own) in zip(axes.flat, groups, strict=False):
        plain = plain_index(shared, species).reindex(own.dropna(subset="index")["year"])
        axis.fill_between(own["year"], own["index_lower"], own["index_upper"], alpha=0.3)
        axis.plot(own["year"], own["index"], marker=".")
        axis.plot(plain * own["index"].mean() / plain.mean(), color="red", linewidth=0.8)
        axis.set_title(species)
        axis.xaxis.set_major_locator(plt.MultipleLocator(5))
    figure.savefig(path, dpi=90)


if __name__ == "__main__":
    parser = Parser(__doc__)
    parser.add_shared()
    parser.add_argument("charts", type=Path, nargs="?", help="a PNG file in which to draw every index")
    given = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        indices = run_norway(given.shared, Path(scratch))
    table = summary(given.shared, indices)
    print(table.round(2).to_string(), table.describe().round(2).to_string(), sep="\n")
    if given.charts:
        draw(given.shared, indices, given.charts)
