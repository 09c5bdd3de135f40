"""Signs that a change in how or where people record has made a trend of its own."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import stdtrit

from voltine.assessment.trend_checks.declarations import NO_PERCENTAGE, Check, Finding, finding, not_tried
from voltine.assessment.trend_checks.drift import FEWEST_SITES, drift_of
from voltine.assessment.trend_checks.published import LARGE, signed
from voltine.assessment.trend_checks.second_estimates import TOO_FEW_SITES
from voltine.assessment.trend_checks.subjects import RecordSubject
from voltine.assessment.trend_checks.visit_table import ratio
from voltine.assessment.year_runs import Scatter
from voltine.inference.arrays import Array
from voltine.inference.lines import fit_lines

_FEWEST_YEARS = 5
_P_VALUE = 0.01
_DETECTION_DRIFT = 0.5
_FEWEST_SPECIES = 5

_TOO_FEW_YEARS = not_tried(f"fewer than {_FEWEST_YEARS} years have lists")


@dataclass(frozen=True)
class _Slide:
    """The change along a line through some yearly values, over the trend's span."""

    value: float
    is_clear: bool

    @classmethod
    def of(cls, years: Array, values: Array, span: int) -> "_Slide":
        time = (years - years.min()).astype(float)
        start, slope = map(float, fit_lines(time, values))
        scatter = Scatter(time=time, residuals=values - start - slope * time, weights=np.ones(len(time)))
        return cls(span * slope, is_clear=bool(abs(slope) > stdtrit(scatter.freedom, 1 - _P_VALUE / 2) * scatter.se))

    @classmethod
    def of_log_mean(cls, records: RecordSubject, values: Array, weights: Array) -> "_Slide | None":
        """Follow the log of each year's weighted mean of some values of the visits that are used."""
        visits = records.visits
        means = ratio(visits.by_year(weights * values), visits.by_year(weights))
        years = np.flatnonzero(means > 0)
        return cls.of(years, np.log(means[years]), visits.span) if len(years) >= _FEWEST_YEARS else None

    @property
    def percent(self) -> float:
        return float(100 * np.expm1(self.value))


def _only_lone_lists(records: RecordSubject) -> Finding:
    """Flag records that hold no search which failed."""
    if not records.is_lone.all():
        return NO_PERCENTAGE
    seen = "Every list is of the species alone, so no search that failed is on record."
    advice = "The trend follows the recording. Add the records of other species, or the visits that found nothing."
    return finding(np.nan, seen=seen, flagged=True, advice=advice)


def _lone_lists(records: RecordSubject) -> Finding:
    """Take the share of lists with the lists of the species alone, and without them."""
    if records.is_lone.all():
        return _only_lone_lists(records)
    if not records.is_lone.any():
        return not_tried("it has no list to itself")
    if records.drift is None or records.drift.n_sites < FEWEST_SITES:
        return TOO_FEW_SITES
    chosen = np.ones(len(records.site), bool) if records.leaves_out_lone_lists else ~records.is_lone
    other_way = drift_of(records.visits_under(chosen, records.raked(chosen).of_factors), records.site_weights)
    share = records.is_lone.sum() / records.found.sum()
    if other_way is None:
        seen = f"Lists of the species alone hold {share:.0%} of its records, and the others show no trend at all."
        return finding(np.nan, seen=seen, flagged=True, advice="The trend may follow the searches for it.")
    shift = other_way.against(records.drift)
    published = records.published
    if records.leaves_out_lone_lists:
        how = "Counting the lists of the species alone"
        advice = "They were left out, since targeted searches make them. If they are casual sightings, quote both."
    else:
        how = "Leaving out the lists of the species alone"
        advice = "They were counted, so a rise or fall in searches for it may have made the trend. Quote both."
    return finding(
        published.percent_after(shift.value),
        seen=f"{how}, which hold {share:.0%} of its records, gives about {published.in_words(shift.value)}.",
        flagged=shift.is_clear and published.is_upset_by(shift.value),
        advice=advice,
    )


def _detection_drift(records: RecordSubject) -> Finding:
    """Put a line through the published model's yearly effects on detection."""
    if len(records.detection_years) < _FEWEST_YEARS:
        return not_tried(f"the model has no effects on detection for {_FEWEST_YEARS} years")
    slide = _Slide.of(records.detection_years, records.detection_effects, records.published.series.span)
    return finding(
        slide.value,
        seen=f"Where it lives, the rate at which a list finds it changed by {signed(slide.percent)}.",
        flagged=slide.is_clear and abs(slide.value) > _DETECTION_DRIFT,
        advice="Its numbers or people's skill have changed. The model takes the same change in every cell, so some of "
        "it may pass for a change of range. Do not read the trend as one in numbers.",
    )


def _where_people_record(records: RecordSubject) -> Finding:
    """Follow how good each year's visited cells are for the species, going by all their years."""
    visits = records.visits
    slide = _Slide.of_log_mean(records, visits.site_levels[visits.site], visits.expected)
    if slide is None:
        return _TOO_FEW_YEARS
    return finding(
        slide.percent,
        seen=f"Through where people record alone, the share of lists that have it changed by {signed(slide.percent)}.",
        flagged=slide.is_clear and records.published.is_undone_by(-slide.value),
        advice="That runs the same way as the trend, and could make much of it. Add the land cover or climate that "
        "marks those places, such as towns, as a covariate.",
    )


@dataclass(frozen=True, kw_only=True)
class ListLengths:
    """How the lists have changed in length, beside one species' trend."""

    change: float
    """The log change in the mean number of other species on a list."""
    is_clear: bool
    direction: int
    """That of the species' verdict."""
    is_undone_without: bool
    """Whether the verdict would be undone if the lists' length were not allowed for."""


def _list_lengths(records: RecordSubject) -> ListLengths | Finding:
    other_species = records.other_species[records.is_used]
    slide = _Slide.of_log_mean(records, other_species, np.ones(len(other_species)))
    if slide is None:
        return _TOO_FEW_YEARS
    _, *other_factors = records.plain_fit.of_factors
    without = drift_of(records.visits_under(records.is_used, other_factors), records.site_weights)
    shift = without.value - records.drift.value if without and records.drift else 0.0
    return ListLengths(
        change=slide.value,
        is_clear=slide.is_clear,
        direction=records.published.direction,
        is_undone_without=records.published.is_undone_by(shift),
    )


def _judge_among(scheme: Sequence[ListLengths]) -> Callable[[ListLengths], Finding]:
    directions = np.array([one.direction for one in scheme])

    def judge(own: ListLengths) -> Finding:
        n_with_lists = int(np.count_nonzero(directions == np.sign(own.change)))
        most_go_along = len(scheme) >= _FEWEST_SPECIES and n_with_lists > len(scheme) / 2
        moved, bias = ("fell", "high") if own.change < 0 else ("rose", "low")
        sign = f"{n_with_lists} of {len(scheme)} species {moved}" if most_go_along else "its trend rests on that"
        percent = 100 * np.expm1(own.change)
        return finding(
            percent,
            seen=f"The number of other species on a list changed by {signed(percent)}.",
            flagged=own.is_clear and (own.is_undone_without or (most_go_along and abs(own.change) > LARGE)),
            advice=f"The model reads that as a change in effort, and {sign}. If the other species really {moved}, this "
            f"trend is too {bias}. Give the duration or distance of each search, if it is known.",
        )

    return judge


LONE_LISTS = Check(
    name="lone_lists",
    title="lists of it alone sway it",
    other_estimate="with those lists treated the other way",
    subject=RecordSubject,
    look=_lone_lists,
    look_at_arrival=_only_lone_lists,
)
DETECTION_DRIFT = Check(
    name="detection_drift",
    title="it became easier or harder to find",
    subject=RecordSubject,
    look=_detection_drift,
    look_at_arrival=_detection_drift,
)
PLACES = Check(
    name="recording_moved", title="recording moved along with it", subject=RecordSubject, look=_where_people_record
)
LIST_LENGTHS = Check(
    name="list_lengths",
    title="the lists changed in length",
    subject=RecordSubject,
    look=_list_lengths,
    across_species=_judge_among,
)
