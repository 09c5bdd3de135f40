"""The trend without its most influential year, site, recorder or source."""

from collections.abc import Callable

import numpy as np

from voltine.assessment.extremes import END_YEARS
from voltine.assessment.line_fits import line_through
from voltine.assessment.trend_checks.declarations import NO_PERCENTAGE, Check, Finding, finding, not_tried
from voltine.assessment.trend_checks.refits import bare, shift_between
from voltine.assessment.trend_checks.subjects import IndexSubject, RecordSubject, VisitSubject
from voltine.inference.arrays import Array

_FEWEST_YEARS = 6
_YEAR_IN_ERRORS = 1.5
"""A year stands out if it moves the slope by this many of the standard errors that the other years give."""

_CANDIDATES = 3
"""This many of the likeliest sites, recorders or sources are really left out, one at a time."""

_SHARE_OF_LIMIT = 0.5
"""The limits count the choice of sites already, so one that goes this share of the way to a limit stands out."""

_NO_COMPARISON = not_tried("no site that had it was visited in two years with an index above zero")


def _without_a_year(subject: IndexSubject) -> Finding:
    published = subject.published
    series = bare(published.series)
    found_in = series.years[series.as_index(series.values) > 0]
    if len(found_in) == 1:
        seen = f"It was found only in {found_in[0]}."
        return finding(np.nan, seen=seen, flagged=True, advice="Report that year, and not a trend.")
    if published.line.arrival:
        return NO_PERCENTAGE
    if len(series) < _FEWEST_YEARS:
        return not_tried(f"fewer than {_FEWEST_YEARS} years have an index")
    with_all = line_through(series)
    year = series.years[np.abs(with_all.scatter.slope_shifts).argmax()]
    without = line_through(series.select(series.years != year))
    shift = shift_between(with_all, without)
    if not np.isfinite(shift):
        return not_tried(f"the line without {year} reaches zero")
    stands_out = abs(without.slope - with_all.slope) > _YEAR_IN_ERRORS * without.se
    return finding(
        published.percent_after(shift),
        seen=f"Without {year} the change is {published.in_words(shift)}.",
        flagged=stands_out and published.is_upset_by(shift, share_of_limit=0),
        advice="Check that year's data. If they are sound, quote the trend with and without it.",
    )


def _without_a_site(subject: VisitSubject) -> Finding:
    if subject.drift is None:
        return _NO_COMPARISON
    return _without_one(
        subject,
        subject.site,
        candidates=_likeliest(np.abs(subject.drift.site_shifts)),
        in_words=subject.site_in_words,
        advice="The trend is largely that one place's. Check its data, and quote the trend with and without it.",
    )


def _largest_site(subject: VisitSubject) -> Finding:
    """Find the site with most of the finds in the years that give a newcomer its level."""
    visits = subject.visits
    finds = visits.by_site(visits.found * (visits.year > visits.span - END_YEARS))
    if not finds.any():
        return NO_PERCENTAGE
    site = subject.site_in_words(int(finds.argmax()))
    share = finds.max() / finds.sum()
    return finding(
        np.nan,
        seen=f"In the last {END_YEARS} years, {site} has {share:.0%} of the finds.",
        flagged=share > 0.5,
        advice="The rise is largely that one place's. Check its data, and report it as one colony.",
    )


def _without_a_recorder(subject: VisitSubject) -> Finding:
    if subject.recorder is None or not (subject.recorder >= 0).any():
        return not_tried("the recorders are not known")
    if len(np.unique(subject.recorder)) == 1:
        advice = "A change in their skill or their habits cannot be told from one in the species."
        return finding(np.nan, seen="One person made every visit.", flagged=True, advice=advice)
    return _without_one(
        subject,
        subject.recorder,
        candidates=_likeliest(_weight_of(subject, subject.recorder)),
        in_words=lambda _: "its most influential recorder",
        advice="The trend is largely one person's. See whether their skill or their habits changed.",
    )


def _without_a_source(records: RecordSubject) -> Finding:
    """Leave out each of the largest sources. What the others show may be rough, so it must also differ clearly."""
    source = records.source
    if source is None or len(np.unique(source.codes[records.is_used])) < 2:
        return not_tried("there is only one source")
    of_visits = source.codes[records.is_used]
    largest = _likeliest(_weight_of(records, source.codes))
    contrasts = {code: records.contrast_with_only(of_visits != code) for code in largest}
    if not all(contrasts.values()):
        return not_tried("only one source has revisited its cells")
    clear_codes = [code for code, contrast in contrasts.items() if contrast and contrast.is_clear]
    return _without_one(
        records,
        source.codes,
        candidates=clear_codes or list(contrasts),
        in_words=lambda code: f"the source '{source.categories[code]}'",
        advice="The sources disagree. See whether one of them changed its rules, and run each by itself.",
        may_flag=bool(clear_codes),
    )


def _likeliest(likelihood: Array) -> list[int]:
    """List the few codes that are likeliest to matter."""
    return np.argsort(-likelihood, kind="stable")[:_CANDIDATES].tolist()


def _weight_of(subject: VisitSubject, member: Array) -> Array:
    """Return what each recorder or source found and was expected to find, so that one who overlooks it counts too."""
    visits = subject.visits
    member = member[subject.is_used]
    finds = visits.found + visits.site_levels[visits.site] * visits.expected
    is_known = member >= 0
    return np.bincount(member[is_known], (finds * subject.site_weights[visits.site])[is_known])


def _without_one(
    subject: VisitSubject,
    member: Array,
    *,
    candidates: list[int],
    in_words: Callable[[int], str],
    advice: str,
    may_flag: bool = True,
) -> Finding:
    """Leave out some members in turn, and report the one that moves the trend most.

    Args:
        subject: The trend and its visits.
        member: The code of each visit's site, recorder or source.
        candidates: The codes to leave out.
        in_words: Gives what the reason calls a code.
        advice: What to do if it does matter.
        may_flag: False if no candidate's shift is more than chance.
    """
    if subject.drift is None:
        return _NO_COMPARISON
    visits = subject.visits
    member = member[subject.is_used]
    shifts = {}
    for code in candidates:
        shift = subject.shift_with_only(member != code)
        if shift is None:
            seen = f"Without {in_words(code)}, too few years can be compared."
            return finding(np.nan, seen=seen, flagged=True, advice="Do not quote the trend as that of the whole area.")
        shifts[code] = shift
    if not shifts:
        return not_tried("none of the visits that count has one")
    code = max(shifts, key=lambda one: abs(shifts[one]))
    shift = shifts[code]
    share = visits.found[member == code].sum() / visits.found.sum()
    published = subject.published
    return finding(
        published.percent_after(shift),
        seen=f"Without {in_words(code)}, which has {share:.1%} of the finds, the change would be near "
        f"{published.in_words(shift)}.",
        flagged=may_flag and published.is_upset_by(shift, share_of_limit=_SHARE_OF_LIMIT),
        advice=advice,
    )


YEAR = Check(
    name="one_year",
    title="one year sways it",
    other_estimate="without that year",
    subject=IndexSubject,
    look=_without_a_year,
    look_at_arrival=_without_a_year,
)
SITE = Check(
    name="one_site",
    title="one site sways it",
    other_estimate="without that site",
    subject=VisitSubject,
    look=_without_a_site,
    look_at_arrival=_largest_site,
)
RECORDER = Check(
    name="one_recorder",
    title="one recorder sways it",
    other_estimate="without that recorder",
    subject=VisitSubject,
    look=_without_a_recorder,
)
SOURCE = Check(
    name="one_source",
    title="one source sways it",
    other_estimate="without that source",
    subject=RecordSubject,
    look=_without_a_source,
)
