"""Whether a table of counts lists its zeros, judged by its rows."""

import numpy as np
import pandas as pd

from voltine.config.tables import Counts
from voltine.errors import InputError
from voltine.readers.files.table import Table

_FEW, _NEARLY_ALL = 0.1, 0.95
_KEYS = ["species", "site_year"]


def zeros_listed(source: Counts, table: Table, counts: pd.DataFrame, visits: pd.DataFrame) -> bool:
    """`counts` has a total for each `species` and `visit` that has rows."""
    if source.zeros != "auto":
        listed, cause = source.zeros == "listed", f"`zeros` is {source.zeros}"
    elif source.visits is not None:
        listed, cause = False, "there is a visits table"
    else:
        listed, cause = _by_evidence(table, counts, visits)
    rule = "a species' visits are its own rows" if listed else "a visit without a count of a species is a zero"
    table.note(f"{cause}, so {rule}.")
    return listed


def _by_evidence(table: Table, counts: pd.DataFrame, visits: pd.DataFrame) -> tuple[bool, str]:
    """Of the walks that did not find a species at a site where it flew that year, how many have a row to say so?"""
    site_year = visits.groupby(["site", "year"]).ngroup().to_numpy()
    seen, zero = counts["count"].to_numpy() > 0, counts["count"].to_numpy() == 0
    rows = pd.DataFrame(
        {"species": counts["species"], "site_year": site_year[counts["visit"]], "seen": seen, "zeros": zero}
    )
    blocks = rows.assign(rows=1).groupby(_KEYS, as_index=False).sum()
    blocks["gaps"] = np.bincount(site_year)[blocks["site_year"]] - blocks["rows"]
    flying = blocks[blocks["seen"] > 0]
    zeros, gaps = int(flying["zeros"].sum()), int(flying["gaps"].sum())
    cause = f"{zeros:,} of the {zeros + gaps:,} walks that missed a species where it flew that year have a zero"
    if zeros + gaps <= 0.02 * flying["rows"].sum() and len(visits) > 1 and flying["species"].nunique() == 1:
        table.warn(
            "the one species was found on nearly every walk, so the walks that missed it seem not to be listed. "
            "That inflates the index and hides a decline. Add their zeros, or give them in `counts.visits`."
        )
    if not gaps:
        return bool(zero.any()), cause
    busy = np.bincount(counts["visit"][seen], minlength=len(visits)) > 0
    only_on_empty_walks = busy[counts["visit"][zero]].sum() <= (1 - _NEARLY_ALL) * zero.sum()
    if zeros >= _NEARLY_ALL * (zeros + gaps):
        return True, cause
    if zeros <= _FEW * (zeros + gaps) or only_on_empty_walks:
        return False, cause
    if flying["gaps"][flying["zeros"] == 0].sum() > 0.2 * gaps:
        raise InputError(
            f"{table.headers[0].where}: {cause}, so some species, sites or years list their zeros and others do not. "
            "Set `counts.zeros` to `implied` if every walk looked for every species, or else to `listed`."
        )
    table.warn(f"only {cause}. The rest are taken not to have looked for it. `counts.zeros: implied` makes them zeros.")
    return True, cause
