"""How each visit was made, from the columns that a caller of the Python API names."""

from collections.abc import Collection

import numpy as np
import pandas as pd

from voltine.errors import InputError, suggestion
from voltine.inference.arrays import Array
from voltine.inference.frames import require_columns
from voltine.occupancy.space_time.spec import ALONE, PRACTICE, RECORDER_CODE, SOURCE_LABEL
from voltine.occupancy.space_time.terms.learning import practice_of


def with_sources(visits: pd.DataFrame, column: str | None, with_own_formula: Collection[str]) -> pd.DataFrame:
    """Return the visits with the labels of their sources, if a column is named. A gap is the source `unknown`."""
    if column is None:
        if with_own_formula:
            raise InputError("`source_detection` needs `source`, the name of the column that has each visit's source.")
        return visits
    require_columns(visits, [], also=[column])
    labels = visits[column].astype(object).fillna("unknown").astype(str)
    known = sorted(labels.unique())
    for name in with_own_formula:
        if name not in known:
            raise InputError(
                f"`source_detection` names '{name}', which is not a source.{suggestion(name, known)} "
                f"The column '{column}' has: {', '.join(known[:20])}."
            )
    return visits.assign(**{SOURCE_LABEL: labels})


def with_recorders(visits: pd.DataFrame, column: str | None, *, learning: bool) -> pd.DataFrame:
    """Return the visits with their recorders' codes, if a column is named, and their practice if `learning`."""
    if column is None:
        if learning:
            raise InputError("`learning` needs `recorder`, the name of the column that has each visit's recorder.")
        return visits
    require_columns(visits, [], also=[column])
    recorder, _ = pd.factorize(visits[column], sort=True)
    visits = visits.assign(**{RECORDER_CODE: recorder})
    if not learning:
        return visits
    site, _ = pd.factorize(visits["site"], sort=True)
    practice = practice_of(recorder, site, _moments(visits), np.flatnonzero(visits["detected"]))
    return visits.assign(**{PRACTICE: practice})


def with_lone_lists(visits: pd.DataFrame) -> pd.DataFrame:
    """Return the visits with the lists of the species alone marked."""
    if "list_length" not in visits:
        raise InputError("`fair_lists` needs the column `list_length`, which shows the lists of the species alone.")
    return visits.assign(**{ALONE: visits["list_length"] <= visits["detected"]})


def _moments(visits: pd.DataFrame) -> Array:
    """Return numbers that put the visits in order of year, and then of `day` or `week` if they have one."""
    clock = [name for name in ("day", "week") if name in visits][:1]
    return visits.groupby(["year", *clock], dropna=False).ngroup().to_numpy()
