"""Which visits are zeros for a species that has no row on them."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd

from voltine.config.tables import Counts
from voltine.errors import InputError
from voltine.inference.arrays import Array
from voltine.readers.files.table import Table
from voltine.readers.tables.counts.methods import method_of_visits
from voltine.readers.tables.counts.row_counts import Naming
from voltine.readers.tables.counts.searches import Searches
from voltine.readers.tables.counts.stated_scopes import add_stated_scopes
from voltine.readers.tables.counts.survey import Survey
from voltine.readers.tables.counts.targeted import Walks, add_targeted

_FEW, _NEARLY_ALL = 0.1, 0.95
_HARDLY_ANY = 0.02
_KEYS = ["species", "site_year"]


@dataclass(frozen=True, kw_only=True)
class _Evidence:
    """Of the walks that did not find a species at a site where it flew that year, how many have a row to say so."""

    flying: pd.DataFrame
    """The `rows`, `zeros` and `gaps` of each species, site, year and method that had a count above zero."""
    zeros: int
    gaps: int
    has_any_zero: bool

    @classmethod
    def of(cls, walks: Walks) -> Self:
        site_year = walks.visits.groupby(["site", "year", "method"]).ngroup()
        count = walks.counts["count"].to_numpy()
        columns = {
            "species": walks.counts["species"].to_numpy(),
            "site_year": site_year.reindex(range(site_year.index.max() + 1), fill_value=0).to_numpy()[
                walks.counts["visit"]
            ],
            "seen": count > 0,
            "zeros": count == 0,
        }
        blocks = pd.DataFrame(columns).assign(rows=1).groupby(_KEYS, as_index=False).sum()
        blocks["gaps"] = np.bincount(site_year)[blocks["site_year"]] - blocks["rows"]
        flying = blocks[blocks["seen"] > 0]
        return cls(
            flying=flying,
            zeros=int(flying["zeros"].sum()),
            gaps=int(flying["gaps"].sum()),
            has_any_zero=bool(blocks["zeros"].any()),
        )

    @property
    def lists_zeros(self) -> bool:
        return self.zeros >= _NEARLY_ALL * (self.zeros + self.gaps) if self.gaps else self.has_any_zero

    @property
    def cause(self) -> str:
        missed = self.zeros + self.gaps
        return f"{self.zeros:,} of the {missed:,} walks that missed a species where it flew that year have a zero"


def with_zeros(survey: Survey, source: Counts, naming: Naming) -> Survey:
    """Return the survey with its zeros settled: by what its visits looked for, and else by one rule for the rest."""
    n_visits = len(survey.visits)
    searches = Searches(n_visits, len(survey.species))
    counts = survey.counts if source.zeros == "listed" else add_stated_scopes(survey, searches, naming.synonyms)
    method = method_of_visits(survey.tables, n_visits)
    walks = Walks(survey.visits.frame[["site", "year", "day"]].assign(method=method), counts)
    is_hidden = naming.is_hidden(survey.species)
    are_listed = False
    if searches.undecided.any():
        are_listed = _settle_the_rest(survey, source, walks, searches, is_hidden)
    is_known = survey.known_without_species.copy()
    is_known[counts["visit"][~is_hidden[counts["species"]]]] = True
    return replace(
        survey,
        counts=searches.with_zeros(counts, is_known),
        listed=np.where(searches.undecided, are_listed, searches.partial),
        known_without_species=survey.known_without_species & ~searches.partial,
    )


def _settle_the_rest(survey: Survey, source: Counts, walks: Walks, searches: Searches, is_hidden: Array) -> bool:
    """Add any targeted surveys to `searches`, and return whether the visits that are left list their zeros."""
    table = survey.table
    if source.zeros != "auto":
        return _noted(table, source.zeros == "listed", f"`zeros` is {source.zeros}")
    evidence = None if source.visits else _Evidence.of(walks.among(searches.undecided))
    if evidence is None or not evidence.lists_zeros:
        add_targeted(table, walks, searches, survey.species, is_hidden)
    if not searches.undecided.any():
        return False
    if evidence is None:
        return _noted(table, False, "there is a visits table")
    walks = walks.among(searches.undecided)
    evidence = evidence if searches.undecided.all() else _Evidence.of(walks)
    _warn_of_no_misses(survey, walks, evidence)
    _warn_of_yearly_gaps(survey, walks, evidence)
    return _noted(table, _by_evidence(survey, walks.counts, evidence), evidence.cause)


def _noted(table: Table, are_listed: bool, cause: str) -> bool:
    rule = "a species' visits are its own rows" if are_listed else "a visit without a count of a species is a zero"
    table.note(f"{cause}, so {rule}.")
    return are_listed


def _warn_of_no_misses(survey: Survey, walks: Walks, evidence: _Evidence) -> None:
    """Warn of one species that is never missed. Monthly counts that are hardly ever as low as 1 need have no zeros."""
    flying = evidence.flying
    if survey.monthly and (walks.counts["count"] == 1).mean() <= _HARDLY_ANY:
        return
    if evidence.has_any_zero and (flying["rows"] + flying["gaps"] == 1).all():
        return  # with one walk a year, no walk can miss a species in a year when it was found
    is_never_missed = evidence.zeros + evidence.gaps <= _HARDLY_ANY * flying["rows"].sum()
    if is_never_missed and len(walks.visits) > 1 and flying["species"].nunique() == 1:
        survey.table.warn(
            "the one species was found on nearly every walk, so the walks that missed it seem not to be listed. "
            "That inflates the index and hides a decline. Add their zeros, or give them in `counts.visits`."
        )


def _warn_of_yearly_gaps(survey: Survey, walks: Walks, evidence: _Evidence) -> None:
    """Warn if one month a year gives zeros, since without their months the same rows would leave missed years."""
    if not survey.monthly or evidence.has_any_zero or walks.visits.duplicated(["site", "year"]).any():
        return
    n_years = walks.visits.groupby("site").size()
    n_rows = walks.counts.join(walks.visits["site"], on="visit").groupby(["site", "species"]).size()
    if n_rows.lt(n_years, level="site").any():
        survey.table.warn(
            "each site has one month a year, and a species without a row in it is taken as a zero. Set `counts.zeros` "
            "to `implied` to confirm it, or to `listed` if the species was not counted then."
        )


def _by_evidence(survey: Survey, counts: pd.DataFrame, evidence: _Evidence) -> bool:
    table = survey.table
    if evidence.lists_zeros or not evidence.gaps:
        return evidence.lists_zeros
    is_busy = np.bincount(counts["visit"][counts["count"] > 0], minlength=len(survey.visits)) > 0
    is_on_busy_walk = is_busy[counts["visit"][counts["count"] == 0]]
    if is_on_busy_walk.sum() <= (1 - _NEARLY_ALL) * len(is_on_busy_walk):
        return False
    if evidence.zeros <= _FEW * (evidence.zeros + evidence.gaps):
        if survey.monthly:
            table.warn(
                f"only {evidence.cause}, so the rest are taken as zeros too. If a month without a row of a species "
                "was not counted for it, set `counts.zeros: listed`."
            )
        return False
    flying = evidence.flying
    if flying["gaps"][flying["zeros"] == 0].sum() > 0.2 * evidence.gaps:
        raise InputError(
            f"{table.headers[0].where}: {evidence.cause}, so some species, sites or years list their zeros and others "
            "do not. Set `counts.zeros` to `implied` if every walk looked for every species, or else to `listed`."
        )
    table.warn(
        f"only {evidence.cause}. The rest are taken not to have looked for it. `counts.zeros: implied` makes them "
        "zeros."
    )
    return True
