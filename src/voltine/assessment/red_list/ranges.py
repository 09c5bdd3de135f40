"""Criteria B1 and B2 for each species: choose its records, measure them, and hold the areas to the thresholds."""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from voltine.assessment.red_list.areas import Area, MappedRecords, hull, occupied_squares
from voltine.assessment.red_list.evidence import AREA_THRESHOLDS, YEARS, RedListEvidence
from voltine.assessment.red_list.ground import Ground
from voltine.assessment.red_list.lattices import CoarseSquares, whole_degree_sides
from voltine.assessment.red_list.records import COARSEST_METRES, RangeRecords
from voltine.assessment.red_list.study_limits import (
    Recording,
    Spread,
    StudyLimit,
    StudyMap,
    limit_of_map,
    limit_of_recording,
)
from voltine.inference.arrays import Array
from voltine.scheme.wording import counted

MEASURE = "records"

_DOUBTFUL_METRES = 50_000
"""Records that are coarser than this are left out of a hull, unless they are most of the species' records."""

_FEWEST_SPECIMENS = 100
"""Fewer specimens of other species than this do not show how far the collectors went."""


@dataclass(frozen=True, kw_only=True)
class RangeSetting:
    """What the ranges of one scheme's species share."""

    ground: Ground
    last_year: int
    """The year in which the ten recent years end, or 0 if no year is known."""
    first_year: int | None = None
    """Earlier records, and those with no year, are left out. None keeps them all."""
    study_map: StudyMap | None = None
    has_visits: bool = True
    """Whether the records come from visits, which show where people looked, and are not only specimens."""
    found_nothing: Array = field(default_factory=lambda: np.zeros((0, 2)))
    """The places that were visited and where no species was found, on (place, axis)."""
    infers_precision: bool = True
    """Whether to look for coarse squares among the records that state no precision."""


@dataclass(frozen=True)
class RangeSize:
    """The size of one species' range."""

    evidence: list[RedListEvidence]
    """The rows of B1 and B2."""
    outliers: Array
    """The centres of the outlying squares in the records' coordinates, on (square, axis)."""


@dataclass(frozen=True, kw_only=True)
class _Chosen:
    """A species' records, sorted by their use."""

    used: RangeRecords
    too_coarse: RangeRecords
    outside: RangeRecords
    n_given: int
    notes: list[str]


def range_sizes(
    records: Mapping[str, RangeRecords], setting: RangeSetting, sensitive: Collection[str] = ()
) -> Iterator[tuple[str, RangeSize]]:
    """Yield the name of each of a scheme's species, with the size of its range.

    The species that are not `sensitive` together show where people looked, and whether the coordinates stand for
    coarse squares. So a sensitive species' places bear on no other species' evidence, unless all are sensitive.
    """
    records = {name: _on_earth(own, setting.ground) for name, own in records.items()}
    shared = [name for name in records if name not in sensitive] or list(records)
    squares_of_all = CoarseSquares([])
    if setting.infers_precision and shared:
        unstated = [records[name].points[records[name].side == 0] for name in shared]
        squares_of_all = CoarseSquares.among(np.vstack(unstated), setting.ground)
    chosen = {name: _choose(own, setting, squares_of_all) for name, own in records.items()}
    looked = np.vstack([setting.found_nothing, *(chosen[name].used.points for name in shared)])
    recording = Recording.of(looked, setting.ground) if len(looked) else None
    del looked

    for name, own in chosen.items():
        with_own = recording
        if recording and name not in shared and len(own.used):
            with_own = recording.joined(own.used.points, setting.ground)
        yield name, _range_size(own, setting, with_own, is_sensitive=name in sensitive)


def range_size(records: RangeRecords, setting: RangeSetting) -> RangeSize:
    """Measure the range of one species by itself, with nothing to show where else people looked."""
    return _range_size(_choose(records, setting, CoarseSquares([])), setting, recording=None, is_sensitive=False)


def no_range(reason: str) -> list[RedListEvidence]:
    """Return the rows of B1 and B2 for a species whose range cannot be measured."""
    return [RedListEvidence(criterion=criterion, measure=MEASURE, reason=reason) for criterion in AREA_THRESHOLDS]


def _on_earth(records: RangeRecords, ground: Ground) -> RangeRecords:
    is_on_earth = ground.is_on_earth(records.points)
    return records if is_on_earth.all() else records.select(is_on_earth)


def _choose(records: RangeRecords, setting: RangeSetting, squares_of_all: CoarseSquares) -> _Chosen:
    """Settle how exact each record is, and set aside those that are too early, too coarse or elsewhere."""
    n_given = len(records)
    notes = []
    if setting.infers_precision:
        inferred = _inferred_sides(records, setting.ground, squares_of_all)
        records = replace(records, side=np.maximum(records.side, inferred))
        if inferred.any():
            notes.append(
                f"the coordinates of {counted(int((inferred > 0).sum()), 'record')} evidently stand for squares of "
                f"about {np.median(inferred[inferred > 0]) / 1000:.0f} km, though no precision is stated"
            )
    if setting.first_year:
        if n_undated := int((records.year == 0).sum()):
            notes.append(f"the first year leaves out {counted(n_undated, 'record')} with no year")
        records = records.select(records.year >= setting.first_year)

    is_usable = records.side <= COARSEST_METRES
    is_doubtful = is_usable & (records.side > _DOUBTFUL_METRES)
    if 2 * is_doubtful.sum() <= is_usable.sum():
        is_usable &= ~is_doubtful
    too_coarse = records.select(records.is_inside & ~is_usable)
    outside = records.select(~records.is_inside & is_usable)
    if len(too_coarse):
        notes.append(f"left out as too coarse to place: {counted(len(too_coarse), 'record')}")
    if len(outside):
        notes.append(f"the study area cuts off {counted(len(outside), 'record')}")
    is_used = records.is_inside & is_usable
    used = records if is_used.all() else records.select(is_used)
    return _Chosen(used=used, too_coarse=too_coarse, outside=outside, n_given=n_given, notes=notes)


def _inferred_sides(records: RangeRecords, ground: Ground, squares_of_all: CoarseSquares) -> Array:
    """Return the side of the square that each record without a stated precision evidently stands for, or 0."""
    sides = np.zeros(len(records), np.float32)
    is_unstated = records.side == 0
    if is_unstated.any():
        points = records.points[is_unstated]
        by_pattern = squares_of_all.sides(points)
        if not by_pattern.all():  # a scheme may have blurred this species alone
            own_squares = CoarseSquares.among(points[by_pattern == 0], ground)
            by_pattern = np.maximum(by_pattern, own_squares.sides(points))
        is_left = by_pattern == 0
        by_pattern[is_left] = whole_degree_sides(points[is_left], ground)
        sides[is_unstated] = by_pattern
    return sides


def _limit(
    mapped: MappedRecords, setting: RangeSetting, recording: Recording | None, *, is_sensitive: bool
) -> StudyLimit:
    """Judge a range against the map or, if there is none, against where the records show that people looked."""
    own = Spread.of(mapped.plane, mapped.metres, mapped.squares)
    by_recording = StudyLimit()
    if recording:
        n_others = recording.n_points - len(mapped.records)
        shows_effort = n_others >= (1 if setting.has_visits else _FEWEST_SPECIMENS)
        by_recording = limit_of_recording(own, recording.spread, is_study_area=shows_effort and not setting.study_map)
    if setting.study_map is None:
        return by_recording
    by_map = limit_of_map(mapped, own, setting.study_map, setting.ground, may_name_edge=not is_sensitive)
    return replace(by_map, cautions=by_map.cautions + by_recording.cautions)


def _range_size(
    chosen: _Chosen, setting: RangeSetting, recording: Recording | None, *, is_sensitive: bool
) -> RangeSize:
    if not len(chosen.used):
        return RangeSize(no_range("; ".join(["there are no usable records", *chosen.notes])), np.zeros((0, 2)))
    mapped = MappedRecords.of(chosen.used, setting.ground)
    limit = _limit(mapped, setting, recording, is_sensitive=is_sensitive)
    recent_from = max(setting.last_year - YEARS + 1, 1)
    is_recent = chosen.used.year >= recent_from
    extent = hull(mapped, is_recent)
    if len(chosen.outside):
        everywhere = np.vstack([chosen.used.points, chosen.outside.points])
        plane = setting.ground.plane_for(everywhere)
        uncut = f"with the records that are cut off, the hull is {plane.hull_area(plane.metres(everywhere)):,.0f} km²"
        extent = replace(extent, notes=[*extent.notes, uncut])
    areas = {"B1": extent, "B2": occupied_squares(mapped, is_recent, chosen.too_coarse, recent_from)}
    squares = mapped.squares
    evidence = [_evidence(criterion, area, chosen, mapped, limit) for criterion, area in areas.items()]
    return RangeSize(evidence, mapped.plane.points(squares.centres[squares.is_outlying]))


def _evidence(criterion: str, area: Area, chosen: _Chosen, mapped: MappedRecords, limit: StudyLimit) -> RedListEvidence:
    """Hold an area to its criterion's thresholds, and gather what an assessor should know of it."""
    year = chosen.used.year[area.is_used]
    known_years = year[year > 0]
    n_outliers = int((mapped.squares.is_outlying & mapped.squares.holding(area.is_used)).sum())
    threshold = min((km2 for km2 in AREA_THRESHOLDS[criterion] if area.judged < km2), default=np.nan)
    notes = [*area.notes, *chosen.notes]
    if n_outliers and not np.isnan(area.value):
        notes.append(f"the value includes {counted(n_outliers, 'outlying square')}, and the lower limit does not")
    if not np.isnan(threshold) and criterion in limit.voided:
        threshold = np.nan
        notes.insert(0, limit.why_voided)
    elif not np.isnan(threshold):
        notes += limit.cautions
    return RedListEvidence(
        criterion=criterion,
        measure=MEASURE,
        first_year=known_years.min() if len(known_years) else np.nan,
        last_year=known_years.max() if len(known_years) else np.nan,
        value=area.value,
        lower=area.lower,
        upper=area.upper,
        threshold_met=threshold,
        recent_value=area.recent if len(known_years) else np.nan,
        n_outliers=n_outliers,
        reason="; ".join(notes),
        n_records=len(year),
        n_left_out=chosen.n_given - len(year),
    )
