"""How recording has changed from year to year: how much, how thoroughly, and where."""

import numpy as np
import pandas as pd

from voltine.inference.frames import require_columns

COLUMNS = [
    *("year", "n_sites", "share_of_sites", "n_visits", "repeat_visits", "share_repeated", "share_revisited"),
    *("list_length", "share_single"),
]


def recording_effort(visits: pd.DataFrame, sites: pd.DataFrame | None = None) -> pd.DataFrame:
    """A row per year, from `visits` with `site`, `year` and perhaps `list_length`.

    `sites` has every `site` that the results stand for, visited or not. Each of its other columns gives a `bias_`: the
    mean of that year's sites less that of all, in standard deviations.

    >>> visits = pd.DataFrame({"site": [1, 1, 2, 2], "year": [1, 1, 1, 2]})
    >>> recording_effort(visits)[["n_sites", "share_repeated", "share_revisited"]].values.tolist()
    [[2.0, 0.5, 0.0], [1.0, 0.0, 1.0]]
    """
    require_columns(visits, ["site", "year"])
    site_years = visits.groupby(["year", "site"]).size().rename("visits").reset_index()
    site_years = site_years.assign(repeated=site_years["visits"] > 1, revisited=site_years.duplicated("site"))
    table = site_years.groupby("year").agg(
        n_sites=("site", "size"),
        n_visits=("visits", "sum"),
        share_repeated=("repeated", "mean"),
        share_revisited=("revisited", "mean"),
    )
    table["repeat_visits"] = table["n_visits"] - table["n_sites"]
    if "list_length" in visits:
        table["list_length"] = visits["list_length"].groupby(visits["year"]).mean()
        table["share_single"] = (visits["list_length"] == 1).groupby(visits["year"]).mean()
    table = table.reindex(columns=COLUMNS[1:])
    if sites is not None:
        require_columns(sites, ["site"])
        covariates, table["share_of_sites"] = (
            sites.set_index("site").select_dtypes("number"),
            table["n_sites"] / len(sites),
        )
        visited = covariates.reindex(site_years["site"]).groupby(site_years["year"].to_numpy()).mean()
        table = table.join(((visited - covariates.mean()) / covariates.std().replace(0, np.nan)).add_prefix("bias_"))
    return table.reset_index()
