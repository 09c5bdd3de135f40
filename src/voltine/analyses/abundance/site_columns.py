"""The columns of the sites that weigh them, or that sort them into kinds."""

import re
from collections.abc import Iterable

import numpy as np
import pandas as pd

from voltine.config.abundance import Abundance
from voltine.errors import InputError, suggestion
from voltine.readers.files.header import header_key

_WEIGHT = re.compile(r"(site|plot|sampl(e|ing)|design|stratum|area|survey)?(weights?|weighting|wt|wgt)(factor)?")


def find_column(name: str, columns: Iterable[str]) -> str | None:
    """Find a column whatever its case, spaces and punctuation."""
    return next((column for column in columns if header_key(column) == header_key(name)), None)


def site_weights(name: str, sites: pd.DataFrame, visits: pd.DataFrame) -> dict[str, float]:
    """Return each site's weight from the column of that name, or refuse the column."""
    covariates = sites.columns.drop(["site", "x", "y"])
    column = find_column(name, covariates)
    if column is None and find_column(name, visits.columns):
        raise InputError(
            f"abundance.site_weights names '{name}', which changes within a site. Give each site one weight. If the "
            "column says how much was searched on each visit, name it in `counts.effort` instead."
        )
    if column is None:
        known = suggestion(name, covariates) or f" Their other columns are: {', '.join(covariates) or 'none'}."
        raise InputError(f"abundance.site_weights names '{name}', which the sites and counts lack.{known}")
    weights = pd.to_numeric(sites[column], errors="coerce").to_numpy(float)
    is_wrong = ~((weights > 0) & np.isfinite(weights))
    if is_wrong.any():
        raise InputError(
            f"abundance.site_weights: {is_wrong.sum():,} counted sites have no weight above zero in column '{column}', "
            f"such as '{sites['site'][is_wrong].iloc[0]}'. Give every counted site a weight."
        )
    return dict(zip(sites["site"], weights.tolist(), strict=True))


def site_kinds(name: str, sites: pd.DataFrame) -> dict[str, str]:
    """Return the level of each site that has one in the column of that name, or refuse the column."""
    column = find_column(name, sites.columns.drop(["site", "x", "y"]))
    if column is None:
        raise InputError(f"abundance.trend_by names '{name}', which is not a column with a few levels, one to a site.")
    return sites.set_index("site")[column].dropna().astype(str).to_dict()


def unused_weights(settings: Abundance, columns: Iterable[str], effort_column: str | None) -> list[str]:
    """Warn of a column that looks like the sites' weights, unless the config says what to do with it."""
    if settings.site_weights is not None:
        return []
    unused = [column for column in columns if _WEIGHT.fullmatch(header_key(column)) and column != effort_column]
    return [
        f"the column '{column}' looks like the sites' weights, but is not used. Set `abundance.site_weights` to it, or "
        "to `none`."
        for column in unused
    ]
