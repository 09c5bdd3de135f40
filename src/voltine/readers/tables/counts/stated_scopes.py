"""Visits that say which species they looked for."""

import numpy as np
import pandas as pd

from voltine.readers.tables.counts.searches import Searches
from voltine.readers.tables.counts.section_totals import MISSING_VISIT
from voltine.readers.tables.counts.survey import Survey
from voltine.readers.values.membership import Taxonomy, lineages
from voltine.readers.values.scopes import UNSTATED, read_stated_scopes

OUT_OF_SCOPE = "outside the survey's scope"


def add_stated_scopes(survey: Survey, searches: Searches, synonyms: dict[str, list[str]]) -> pd.DataFrame:
    """Add the visits that state their scope to `searches`, and return the counts without those of other species.

    A species that is counted only when it happens to be noticed has no zeros, so its counts would raise its index.
    """
    tables = survey.tables
    stated = read_stated_scopes([table for table, _ in tables])
    if stated is None:
        return survey.counts
    pairs = pd.DataFrame({"visit": np.concatenate([visit for _, visit in tables]), "scope": stated.code})
    pairs = pairs[(pairs["visit"] >= 0) & (pairs["scope"] != UNSTATED)].drop_duplicates()
    rows = survey.counts.merge(pairs)
    recorded = np.zeros((len(stated.scopes), len(survey.species)), bool)
    recorded[rows["scope"], rows["species"]] = True
    has_zeros = np.zeros_like(recorded)
    has_zeros[rows["scope"][rows["count"] == 0], rows["species"][rows["count"] == 0]] = True
    taxonomy = Taxonomy(survey.species, lineages(survey.table, survey.code, len(survey.species)), synonyms)
    membership = taxonomy.membership(survey.table, stated.scopes, recorded)
    is_reported = np.array([scope.is_fully_reported for scope in stated.scopes])

    # The sections of one walk may each have a scope, and the walk then has them all.
    scopes_of_visit = pairs.sort_values("scope").groupby("visit")["scope"].agg(tuple)
    for scopes, visits in scopes_of_visit.groupby(scopes_of_visit).groups.items():
        own = list(scopes)
        searches.add(visits.to_numpy(), (membership.inside[own] & is_reported[own, None]).any(axis=0))
    survey.table.note(
        f"{len(scopes_of_visit):,} visits say which species they looked for, and {searches.partial.sum():,} of them "
        "are no zeros for some. `columns: {target: null}` leaves the targets unread."
    )
    lacks_zeros = ~is_reported[:, None] & recorded & ~has_zeros
    if lacks_zeros.any():
        survey.table.warn(
            f"{pairs['visit'][~is_reported[pairs['scope']]].nunique():,} visits say that they did not report all that "
            "they found, so they give counts but no zeros, which raises the index. Remove them, or add their zeros."
        )

    is_stray = (membership.outside & ~has_zeros)[rows["scope"], rows["species"]]
    strays = rows.assign(is_stray=is_stray).groupby(["species", "visit"])["is_stray"].all()
    stray_pairs = strays.index[strays]
    survey.table.tally.drop(pd.MultiIndex.from_arrays([survey.code, survey.visit]).isin(stray_pairs), OUT_OF_SCOPE)
    is_dropped = pd.MultiIndex.from_frame(survey.counts[["species", "visit"]]).isin(stray_pairs)
    return survey.counts.assign(count=survey.counts["count"].mask(is_dropped, MISSING_VISIT))
