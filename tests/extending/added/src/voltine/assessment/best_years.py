"""A toy table: the year in which each smoothed index was highest."""

import pandas as pd


def best_years(smoothed: pd.DataFrame) -> pd.DataFrame:
    """Pick the highest row of each series in `smoothed.csv`."""
    highest = smoothed.groupby(["measure", "species", "region"], sort=False)["smoothed"].idxmax()
    return smoothed.loc[highest, ["measure", "species", "region", "year"]]
